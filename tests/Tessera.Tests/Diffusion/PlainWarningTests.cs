using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Diffusion;

public sealed class PlainWarningTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("fit", "--alpha 0.01", true)]
    [InlineData("fit", "--alpha 0", false)]
    [InlineData("denoise", "--alpha 0.1", true)]
    [InlineData("denoise", "--isotropic", true)]
    [InlineData("denoise", "--alpha 0.1 --recipe plain", false)]
    [InlineData("denoise", "--alpha 0.1 --recipe dti", false)]
    [InlineData("inpaint", "--alpha 0.1", false)]
    public async Task FallingBackToPlainSmoothingIsWarnedOf(string command, string options, bool warns)
    {
        var scan = new TestScan(size: new Int3(4, 4, 4));
        string input = command == "fit"
            ? scan.Save(folder)
            : TestScan.SaveVolume(folder["in.nii"], scan.Size, scan.Placement, scan.Truth);
        var run =
            await Command.RunAsync([command, input, folder["out.nii"], "--iterations", "1", .. options.Split(' ')]);
        Assert.Equal(
            warns, run.Succeeded().Error.Contains("lowers the anisotropy of diffusion tensors. Add --recipe dti"));
    }
}
