using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class ShellChoiceTests : IDisposable
{
    private static readonly double[] Fluid = [3e-3, 0, 0, 3e-3, 0, 3e-3];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(0.8e-3, "tissue", 1000)]
    [InlineData(0.55e-3, "tissue", 1000)]
    [InlineData(0.55e-3, "air", 1000)]
    [InlineData(0.8e-3, "fluid", 1000)]
    [InlineData(0.3e-3, "tissue", 2000)]
    [InlineData(0.16e-3, "air", 5000)]
    [InlineData(0.16e-3, "fluid", 5000)]
    [InlineData(0.1e-3, "tissue", 10000)]
    public void ShellsAreChosenByBTimesTheDiffusivity(double diffusivity, string around, double highest)
    {
        using Scan scan = Open(Save(diffusivity, around), told: null);
        Assert.Equal(highest, scan.Table.B.Max());
    }

    [Fact]
    public void AProcessThatIsToldTheFindingsTakesTheSameShells()
    {
        using Scan looked = Open(Save(0.16e-3, "tissue"), told: null);
        using Scan told = Open(Save(0.8e-3, "tissue"), looked.Findings);
        Assert.Equal(looked.Used, told.Used);
        Assert.Contains(told.Notes, note => note.StartsWith("kept b = 2000 (12), 5000 (12)", StringComparison.Ordinal));
    }

    private static Scan Open(string path, Findings told) =>
        new(path, new ImageOptions(), new ScanSpec(new GradientFiles()), FileContext.Local, told);

    /// <summary>A tenth of the scan is tissue of this mean diffusivity.</summary>
    private string Save(double diffusivity, string around)
    {
        double[] tissue = Space.Times(Tensor, diffusivity / MeanDiffusivity);
        var scan = new TestScan(
            Shells((0, 1), (1000, 30), (2000, 12), (5000, 12), (10000, 12)),
            truth: voxel => voxel.X > 0 && around == "fluid" ? Fluid : tissue,
            size: new Int3(10, 8, 6));
        var random = new Random(2);
        scan.Spoil(
            voxel => voxel.X > 0 && around == "air",
            [.. Enumerable.Range(0, scan.B.Length)],
            _ => 25 * Space.Norm(Space.Gaussian(random, 2)));
        return scan.Save(folder);
    }
}
