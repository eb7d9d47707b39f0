using Tessera.Imaging;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>Energies that an independent solver found on real data.</summary>
public sealed class KnownMinimaTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [SkippableTheory]
    [InlineData("pdra", "1e-6", 1e-6)]
    [InlineData("cppa", "1e-4", 1e-4)]
    [InlineData("pppa", "1e-3", 1e-3)]
    [InlineData("fast-pppa", "1e-3", 1e-3)]
    public async Task CaminoCrop(string solver, string tolerance, double within)
    {
        var report = await Command.ReportAsync(
            folder, "denoise", SharedData.PathOf("fields/camino_crop.npy"), folder["out.npy"], "--alpha", "0.05", "--solver", solver, "--tolerance", tolerance);
        Assert.Equal(1, (double)report["energy"] / 110.076248, within);
    }

    [SkippableTheory]
    [InlineData("circle_signal_noisy", "circle", "0.75", 17.1687)]
    [InlineData("circle_image_noisy", "circle", "0.3", 4717.43)]
    [InlineData("vesuvius", "circle", "0.6", 92351.3)]
    [InlineData("sphere_image_noisy", "sphere", "0.3333333333333333", 797.5568)]
    public async Task TheCyclicSolverOnCirclesAndSpheres(string name, string manifold, string alpha, double best)
    {
        var report = await Command.ReportAsync(
            folder, "denoise", SharedData.PathOf($"fields/{name}.npy"), folder["out.npy"], "--manifold", manifold, "--alpha", alpha, "--solver", "cppa");
        Assert.InRange((double)report["energy"] / best, 0.98, 1.002);
    }

    [SkippableTheory]
    [InlineData("fields/camino_crop.npy", "spd", "0.05", 110.076248)]
    [InlineData("fields/camino_crop.npy", "spd", "0.3", 416.288747)]
    [InlineData("fields/spd_noisy.npy", "spd", "0.4", 200.519073)]
    [InlineData("fields/circle_signal_noisy.npy", "circle", "0.75", 17.1687)]
    [InlineData("fields/circle_image_noisy.npy", "circle", "0.3", 4717.43)]
    [InlineData("fields/vesuvius.npy", "circle", "0.6", 92351.3)]
    [InlineData("fields/sphere_image_noisy.npy", "sphere", "0.3333333333333333", 797.5568)]
    public async Task TheDefaultSolverComesWithinItsTolerance(string name, string manifold, string alpha, double best)
    {
        string[] line = ["denoise", SharedData.PathOf(name), folder["out.npy"], "--manifold", manifold, "--alpha", alpha];
        Assert.InRange((double)(await Command.ReportAsync(folder, line))["energy"] / best, 0.99, 1 + 1e-4);
        if (manifold == "spd")
            Assert.Equal(1, (double)(await Command.ReportAsync(folder, [.. line, "--tolerance", "1e-8"]))["energy"] / best, 1e-7);
    }

    [SkippableFact]
    public async Task TheFslBrainIsRepairedAndItsBackgroundStaysZero()
    {
        string input = SharedData.PathOf("dti/axis_fsl_tensor.nii.gz"), output = folder["out.nii.gz"];
        var report = await Command.ReportAsync(folder, "denoise", input, output, "--alpha", "0.1");

        Assert.Equal(666, (int)report["voxels"]["damaged"]);
        Assert.Equal(1, (double)report["energy"] / 7496.99, 1e-4);
        using var image = ManifoldImage.Open(output, new ImageOptions());
        Assert.Equal(60_782, image.Read(Box.Of(image.Size)).Kinds.Count(kind => kind == VoxelKind.Known));
        Assert.Equal(Background(input, image.Size), Background(output, image.Size));
    }

    private static bool[] Background(string path, Int3 size)
    {
        using var file = ArrayFormat.OpenFile(path);
        return [.. file.Read(3, Box.Of(size)).Chunk(6).Select(tensor => tensor.All(value => value == 0))];
    }
}
