using Tessera.Tests.Support;
using static Tessera.Tests.Support.Files;

namespace Tessera.Tests.CommandLine;

/// <summary>Cases that tools for manifold-valued data are known to get wrong.</summary>
public sealed class UserCaseTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task BearingsAroundNorthSmoothTowardsNorth() =>
        AssertClose([5, 5, 5], await folder.ThroughAsync("denoise", folder.Save("in.npy", [3], [355, 5, 15]), "--degrees --alpha 1"), 0.1);

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(0)]
    public async Task APhaseBesideABorderWithoutDataStaysAsItWas(double border)
    {
        double[] input = [.. Pixels(8, 8, (x, _) => x < 2 ? [border, border] : [-3, 0.5])];
        Assert.Equal(input, await folder.ThroughAsync("denoise", folder.Save("in.npy", [8, 8], input, complex: true), "--alpha 1"));
    }

    [Fact]
    public async Task ComplexInputKeepsItsMagnitude()
    {
        double[] input = Space.Gaussian(new Random(1), 128);
        var result = await folder.ThroughAsync("denoise", folder.Save("in.npy", [8, 8], input, complex: true), "--alpha 0.3");
        AssertClose(input.Chunk(2).Select(Space.Norm), result.Chunk(2).Select(Space.Norm), 1e-14);
        Assert.InRange(Space.Norm(Space.Plus(input, result, -1)), 1, 100);
    }

    [Fact]
    public async Task WhiteDoesNotTintRed()
    {
        string input = folder.Save("in.npy", [16, 8, 3], Pixels(16, 8, (x, _) => x < 8 ? [1, 0, 0] : [1, 1, 1]));
        var result = await folder.ThroughAsync("denoise", input, "--manifold lch --alpha 0.3 --tile 5x5");
        var (codec, before, after) = (new Tessera.Imaging.Values.ColourCodec(1), new double[3], new double[3]);
        codec.Decode([1, 0, 0], before);
        foreach (var pixel in result.Chunk(3).Take(64))
        {
            codec.Decode(pixel, after);
            Assert.Equal(before[2], after[2], 5e-3);
            Assert.InRange(after[1], 0.9, before[1] - 0.01);
        }
    }

    [Fact]
    public async Task L1RemovesIsolatedOutliersEntirely()
    {
        string input = folder.Save("in.npy", [9, 9, 3], Pixels(9, 9, (x, y) => x % 4 == 2 && y % 4 == 2 ? [0.6, -0.8, 0] : [0, 0, 1]));
        AssertClose(Pixels(9, 9, (_, _) => [0, 0, 1]), await folder.ThroughAsync("denoise", input, "--manifold sphere --data l1 --alpha 0.5"), 5e-3);
    }

    [Fact]
    public async Task InpaintingFillsWhatDataReachesAndCountsTheRest()
    {
        static double[] Direction(int x, int y) => [Math.Cos(0.05 * x), Math.Sin(0.05 * x), 0];
        double[] input = [.. Pixels(30, 6, (x, y) => x is > 3 and < 20 or > 25 ? [double.NaN, 0, 0] : Direction(x, y))];
        var report = await Command.ReportAsync(
            folder, "inpaint", folder.Save("in.npy", [30, 6, 3], input), folder["out.npy"], "--manifold", "sphere", "--regularizer",
                "quadratic", "--tile", "4x4",
            "--mask", folder.Save("mask.npy", [30, 6], Pixels(30, 6, (x, _) => [x == 26 ? 0 : 1])));
        Assert.Equal((19 * 6, 3 * 6), ((int)report["voxels"]["filled"], (int)report["voxels"]["unfilled"]));
        var result = Load(folder["out.npy"]);
        AssertClose(Pixels(26, 6, Direction), result[..(26 * 18)], 1e-2);
        Assert.Equal(input[(20 * 18)..], result[(20 * 18)..]);
    }

    [Fact]
    public async Task ASmallHoleInALargeRoughImageConverges()
    {
        double[] signal = [0, double.NaN, double.NaN, double.NaN, 4, .. Enumerable.Range(0, 500).Select(i => i % 2 * 1e3)];
        var result = await folder.ThroughAsync("inpaint", folder.Save("in.npy", [505], signal), "--manifold euclidean --regularizer quadratic");
        AssertClose([1, 2, 3], result[1..4], 0.05);
    }

    [Fact]
    public async Task WeightsScaleTheDataTermAndAFillFileRemovesIt()
    {
        string input = folder.Save("in.npy", [3], [0, 1, 7]), weights = folder.Save("w.npy", [3], [2, 0.5, 1]), fill = folder.Save("f.npy", [3], [0, 0, 1]);
        var result = await folder.ThroughAsync("denoise", input, $"--manifold euclidean --alpha 0.1 --tolerance 1e-9 --weights {weights} --fill {fill}");
        AssertClose([0.05, 0.8, 0.8], result, 1e-4);
        (await Command.RunAsync(
            "denoise", input, folder["o.npy"], "--manifold", "euclidean", "--alpha", "1", "--weights", folder.Save("w.npy", [3], [1, -1, 1])))
            .AssertRefused("--weights");
    }

    [Fact]
    public async Task AStackBecomesItsMeansAndDeviations() => AssertClose(
        [2, 1, 5, 0], await folder.ThroughAsync("convert", folder.Save("in.npy", [2, 3], [1, 3, double.NaN, 5, 5, 5]), "--to gaussian"), 1e-14);

    [Fact]
    public async Task ARampHasTheOuterProductOfItsSlopeAsStructureTensor()
    {
        var tensors = await folder.ThroughAsync("convert", folder.Save("in.npy", [20, 20], Pixels(20, 20, (x, y) => [2 * x - 3 * y])), "--to structure-tensor");
        AssertClose([4, -6, -6, 9], tensors.Chunk(4).ElementAt(10 * 20 + 10), 1e-12);
    }

    [Fact]
    public async Task AWrappedRampUnwrapsExactlyAroundAGap()
    {
        double[] ramp = [.. Pixels(20, 15, (x, y) => [x == 9 && y < 12 ? double.NaN : 0.9 * x + 0.05 * y * y])];
        var result = await folder.ThroughAsync("convert", folder.Save("in.npy", [20, 15], ramp.Select(Space.Wrap)), "--unwrap");
        AssertClose(ramp.Select(phase => phase + result[0]), result, 1e-12);
    }

    [Fact]
    public async Task UnwrappingCountsTheResidues()
    {
        string input = folder.Save("in.npy", [12, 12], Pixels(12, 12, (x, y) => [Space.Wrap(Math.Atan2(y - 3.5, x - 3.5) - Math.Atan2(y - 7.5, x - 8.5))]));
        Assert.Contains("1 positive, 1 negative", (await Command.RunAsync("convert", input, folder["out.npy"], "--unwrap")).Succeeded().Out);
    }

    private static IEnumerable<double> Pixels(int rows, int columns, Func<int, int, double[]> pixel) =>
        Enumerable.Range(0, rows * columns).SelectMany(i => pixel(i / columns, i % columns));
}
