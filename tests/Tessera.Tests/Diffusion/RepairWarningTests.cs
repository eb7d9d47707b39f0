using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class RepairWarningTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("fit", 8, "40 % of the tensors are damaged")]
    [InlineData("denoise", 8, "40 % of the tensors are damaged")]
    [InlineData("denoise", 1, null)]
    public async Task ManyRepairsAreWarnedOf(string command, int damagedSlices, string? warning)
    {
        var scan = new TestScan(
            snr: 200,
            truth: voxel => voxel.X < damagedSlices ? [1.6e-3, 0, 0, 0.4e-3, 0, -0.6e-3] : Tensor,
            size: new Int3(20, 4, 4));
        string input =
            command == "fit" ? scan.Save(folder) : SaveVolume(folder["in.nii"], scan.Size, scan.Placement, scan.Truth);
        var run = (await Command.RunAsync(command, input, folder["out.nii"], "--iterations", "1")).Succeeded();
        Assert.Equal(warning is not null, run.Error.Contains(warning ?? "damaged"));
    }
}
