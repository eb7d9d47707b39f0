using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class DiffusionSizeTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1, false, "dti")]
    [InlineData(0.1, false, "dti")]
    [InlineData(1e-6, false, "dti")]
    [InlineData(1e-3, false, "plain")]
    [InlineData(1e3, false, "plain")]
    [InlineData(1, true, "dti")]
    [InlineData(1e3, true, "plain")]
    public async Task TensorsInAnArrayGetTheRecipeByTheirSize(double factor, bool amidTinySpheres, string recipe)
    {
        var report = await Command.ReportAsync(
            folder, "denoise", Save(factor, amidTinySpheres), folder["out.npy"], "--iterations", "1");
        Assert.Equal(recipe, (string)report["recipe"]);
    }

    [Fact]
    public async Task ACheckpointOfAPlainJobResumesAsPlain()
    {
        string[] line =
        [
            "denoise", Save(1, amidTinySpheres: false), folder["out.npy"], "--tolerance", "0", "--iterations", "40",
            "--checkpoint", folder["ck"], "--checkpoint-every", "1",
        ];
        (await Command.RunAsync([.. line, "--recipe", "plain"])).Succeeded();
        var report = await Command.ReportAsync(folder, [.. line, "--resume"]);
        Assert.Equal("plain", (string)report["recipe"]);
        Assert.NotNull(report["resumedFrom"]);
    }

    private string Save(double factor, bool amidTinySpheres)
    {
        var random = new Random(1);
        double[] Value(int voxel) => amidTinySpheres && voxel >= 32
            ? [5e-10, 0, 0, 5e-10, 0, 5e-10]
            : Space.Times(Space.Plus(Tensor, Space.Gaussian(random, 6), 3e-5), factor);
        IEnumerable<double> Matrix(int voxel) => Tensors.ToMatrix(Value(voxel)).ToRowMajorArray();
        return folder.Save("in.npy", [8, 4, 4, 3, 3], [.. Enumerable.Range(0, 128).SelectMany(Matrix)]);
    }
}
