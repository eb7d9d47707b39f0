using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class GradientAxesTests : IDisposable
{
    private const string Fault = "flipped or swapped axis";

    private static readonly Int3 Size = new(14, 14, 14);

    /// <summary>The direction of each tract, and a point on it, in voxels from the middle.</summary>
    private static readonly (double[] Along, double[] Through)[] Tracts =
        [([1, 1, 0], [0, 0, -4]), ([1, 0, 1], [0, 4, 0]), ([0, 1, 1], [-4, 0, 0])];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("dti", 1, 2, 3, null)]
    [InlineData("dti", -1, 2, 3, "reverse x")]
    [InlineData("plain", 1, -2, 3, "reverse y")]
    [InlineData("dti", 3, 2, 1, "swap x and z")]
    [InlineData("dti", 2, 3, 1, "replace x, y, z by z, x, y")]
    public async Task TheWarningNamesTheCorrection(string recipe, int x, int y, int z, string? correction)
    {
        var scan = ScanOf(place => InTracts(place, [1, 1, 1]));
        foreach ((int k, double[] g) in scan.Vectors.Index())
            scan.Vectors[k] = [.. new[] { x, y, z }.Select(from => Math.Sign(from) * g[Math.Abs(from) - 1])];
        string said = await WarningsAsync(scan, recipe);
        Assert.Equal(correction is not null, said.Contains(Fault));
        Assert.Contains(correction is null ? "" : $"if you {correction} in the table.", said);
    }

    [Fact]
    public async Task FslReversesXInARightHandedGridOfUnequalVoxels()
    {
        var scan = ScanOf(place => InTracts(place, [1, 1, 2]));
        scan.Placement = new Placement([[1.6, 1.2, 0], [-1.2, 1.6, 0], [0, 0, 4]], [0, 0, 0]);
        Assert.Contains("if you reverse x in the table.", await WarningsAsync(scan, "dti", "--spacing", "2,2,4"));

        File.WriteAllLines(
            folder["grad.b"],
            scan.Vectors.Zip(scan.B, (g, b) => $"{0.8 * g[0] - 0.6 * g[1]} {0.6 * g[0] + 0.8 * g[1]} {g[2]} {b}"));
        Assert.DoesNotContain(
            Fault, await WarningsAsync(scan, "dti", "--spacing", "2,2,4", "--grad", folder["grad.b"]));
    }

    [Theory]
    [InlineData("uniform")]
    [InlineData("rings")]
    [InlineData("fan")]
    public async Task ASceneWithoutEvidenceIsNotWarnedOf(string scene)
    {
        var scan = ScanOf(
            p => Fibre(scene switch { "rings" => [-p[1], p[0], 0], "fan" => [p[0], p[1], 0], _ => [1, 0, 0] }));
        Assert.DoesNotContain(Fault, await WarningsAsync(scan, "dti", "--spacing", "1,1,3"));
    }

    private static TestScan ScanOf(Func<double[], double[]> truth) => new(
        Shells((0, 1), (1000, 12)), truth: voxel => truth([voxel.X - 6.5, voxel.Y - 6.5, voxel.Z - 6.5]), size: Size);

    private static double[] InTracts(double[] place, double[] spacing)
    {
        foreach ((double[] along, double[] through) in Tracts)
        {
            double[] offset = Space.Plus(place, through, -1);
            double projection = offset.Zip(along, (a, b) => a * b).Sum() / 2;
            if (Space.Norm(Space.Plus(offset, along, -projection)) < 2)
                return Fibre([.. along.Zip(spacing, (a, b) => a * b)]);
        }

        return [0.8e-3, 0, 0, 0.8e-3, 0, 0.8e-3];
    }

    private static double[] Fibre(double[] along)
    {
        double[] v = Space.Times(along, Math.Sqrt(1.2e-3) / Space.Norm(along));
        return [v[0] * v[0] + 4e-4, v[0] * v[1], v[0] * v[2], v[1] * v[1] + 4e-4, v[1] * v[2], v[2] * v[2] + 4e-4];
    }

    private async Task<string> WarningsAsync(TestScan scan, string recipe, params string[] options) =>
        (await scan.FitAsync(folder, ["--recipe", recipe, "--alpha", "0.01", "--iterations", "1", .. options]))
            .Run.Error;
}
