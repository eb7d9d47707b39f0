using System.Text.Json.Nodes;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>Inputs that hide their noise from neighbour differences, or show noise where there is none.</summary>
public sealed class AutoAlphaHardInputTests : IDisposable
{
    private const string Correlated = "correlated between neighbours";

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(3000, 1, 1, 0.3)]
    [InlineData(96, 96, 1, 0.3)]
    [InlineData(400, 400, 1, 0.08)]
    [InlineData(60, 32, 32, 0.2)]
    public async Task AFlatBackgroundDoesNotHideTheNoise(int x, int y, int z, double noisyShare)
    {
        var size = new Int3(x, y, z);
        double Truth(Int3 p) => p.X < noisyShare * x ? 1 + Shapes(size, p) : 0;
        double Noisy(Int3 p) => Truth(p) + (Truth(p) > 0 ? 0.25 * White(p) : 0);
        Assert.InRange((await RunAsync(size, Truth, Noisy)).Loss, 0, 1.5);
    }

    [Theory]
    [InlineData(0.05, "l1")]
    [InlineData(0.3, "l1")]
    [InlineData(0.15, "huber")]
    public async Task OutliersAreRemovedUnderARobustDataTerm(double share, string data)
    {
        var size = new Int3(64, 64, 1);
        double Noisy(Int3 p) => new VoxelRandom(2, p).Uniform() < share
            ? 8 * new VoxelRandom(3, p).Uniform() - 3
            : Shapes(size, p) + 0.05 * White(p);
        Assert.InRange((await RunAsync(size, p => Shapes(size, p), Noisy, "--data", data)).Loss, 0, 1.5);
    }

    [Theory]
    [InlineData("l2")]
    [InlineData("l1")]
    public async Task AFewWildVoxelsDoNotMoveAlpha(string data)
    {
        var size = new Int3(64, 64, 1);
        double Noisy(Int3 p) => Shapes(size, p) + 0.25 * White(p);
        double tame = (await ChooseAsync(Save(size, Noisy), "--data", data)).Alpha;
        string wild = Save(size, p => p.X == p.Y && p.X % 20 == 9 ? 1e4 : Noisy(p));
        Assert.InRange((await ChooseAsync(wild, "--data", data)).Alpha / tame, 0.75, 1.33);
    }

    [Theory]
    [InlineData(2000, 1, 1, 2, 0, 0)]
    [InlineData(96, 96, 1, 1, 1, 0)]
    [InlineData(96, 96, 1, 0, 2, 0)]
    [InlineData(32, 32, 32, 1, 1, 1)]
    public async Task FilteredNoiseIsFound(int x, int y, int z, int reachX, int reachY, int reachZ)
    {
        (var size, Box window) = (new Int3(x, y, z), Box.Of(Int3.One).Grow(new Int3(reachX, reachY, reachZ)));
        double Noisy(Int3 p) =>
            Shapes(size, p) + 0.25 * Values(window.Shift(p), White).Sum() / Math.Sqrt(window.Volume);
        (double loss, string warnings) = await RunAsync(size, p => Shapes(size, p), Noisy);
        Assert.InRange(loss, 0, z > 1 ? 2 : 1.5);
        Assert.Contains(Correlated, warnings);
    }

    [Fact]
    public async Task NoiseEnlargedByRepeatingVoxelsIsFound()
    {
        var size = new Int3(96, 96, 1);
        double Noisy(Int3 p) => Shapes(size, p) + 0.25 * White(p / new Int3(3, 3, 1));
        Assert.InRange((await RunAsync(size, p => Shapes(size, p), Noisy)).Loss, 0, 1.5);
    }

    [Fact]
    public async Task TextureUnderWhiteNoiseIsNotCorrelatedNoise()
    {
        var size = new Int3(96, 96, 1);
        double Grain(Int3 p) => Values(Box.Of(new Int3(3, 3, 1)).Shift(p + size), White).Average();
        double Truth(Int3 p) => Shapes(size, p) + Math.Pow(p.Y / 96.0, 2) * Grain(p);
        (double loss, string warnings) = await RunAsync(size, Truth, p => Truth(p) + 0.03 * White(p));
        Assert.InRange(loss, 0, 1);
        Assert.DoesNotContain(Correlated, warnings);
    }

    [Fact]
    public async Task CoarselyQuantisedNoiseIsNotFlat()
    {
        var size = new Int3(96, 96, 1);
        double Noisy(Int3 p) => Math.Round(10 * Shapes(size, p) + 0.6 * White(p));
        (double loss, string warnings) = await RunAsync(size, p => 10 * Shapes(size, p), Noisy);
        Assert.InRange(loss, 0, 1);
        Assert.DoesNotContain("alpha", warnings);
    }

    [Fact]
    public async Task CountedWaveletDetailsAreSearched()
    {
        var size = new Int3(48, 48, 1);
        double Noisy(Int3 p) => Shapes(size, p) + 0.25 * White(p);
        string[] model = ["--regularizer", "wavelet-l0", "--iterations", "200"];
        Assert.InRange((await RunAsync(size, p => Shapes(size, p), Noisy, model)).Loss, 0, 0.7);
    }

    [Theory]
    [InlineData(64)]
    [InlineData(300)]
    public async Task ACleanImageGetsZeroAndAWarning(int side)
    {
        var size = new Int3(side, side, 1);
        (double alpha, string warnings) = await ChooseAsync(Save(size, p => Shapes(size, p)));
        Assert.Equal(0, alpha);
        Assert.Contains("alpha is 0", warnings);
    }

    [Fact]
    public async Task TooFewVoxelsAreWarnedOf() =>
        Assert.Contains("rough guess", (await ChooseAsync(Save(new Int3(7, 7, 1), White))).Warnings);

    [Fact]
    public async Task TheEndOfTheRangeIsWarnedOf() =>
        Assert.Contains("its range", (await ChooseAsync(Save(new Int3(500, 1, 1), p => Math.Sin(p.X / 3.0)))).Warnings);

    [Fact]
    public async Task WhatTransparentPixelsHideHasNoSay()
    {
        async Task<byte[][]> Restore(Func<int, byte> hidden)
        {
            byte Shown(int i) => (byte)(120 + 15 * White(new Int3(i, 0, 0)));
            byte Sample(int i) =>
                i / 4 % 40 < 15 ? (i % 4 == 3 ? byte.MaxValue : Shown(i)) : i % 4 == 3 ? default : hidden(i);
            var input = new Raster(40, 40, IsGrey: false, [.. Enumerable.Range(0, 4 * 40 * 40).Select(Sample)]);
            using (FileStream file = File.Create(folder["in.png"]))
                input.Save(file, asJpeg: false);
            (await Command.RunAsync("denoise", folder["in.png"], folder["out.png"])).Succeeded();
            byte[] output = Raster.Load(folder["out.png"], new LocalStore()).Rgba;
            Assert.NotEqual(input.Rgba, output);
            Assert.Equal(
                input.Rgba.Chunk(4).Where(pixel => pixel[3] == 0), output.Chunk(4).Where(pixel => pixel[3] == 0));
            return [.. output.Chunk(4).Where(pixel => pixel[3] > 0)];
        }

        Assert.Equal(await Restore(_ => 0), await Restore(i => (byte)(i * i % 251)));
    }

    private static double White(Int3 position) => new VoxelRandom(1, position).Gaussian();

    /// <summary>A ball and two steps.</summary>
    private static double Shapes(Int3 size, Int3 p)
    {
        double Along(int axis) => size[axis] > 1 ? (double)p[axis] / size[axis] - 0.4 : 0;
        double radius = Math.Sqrt(Enumerable.Range(0, 3).Sum(axis => Along(axis) * Along(axis)));
        return (radius < 0.22 ? 2 : 0) + (Along(1) > 0.25 ? 1.2 : 0) + (Along(0) > 0.35 ? 0.8 : 0);
    }

    private static List<double> Values(Box box, Func<Int3, double> image)
    {
        List<double> values = [];
        foreach (Int3 position in box)
            values.Add(image(position));
        return values;
    }

    private string Save(Int3 size, Func<Int3, double> image) =>
        folder.Save(
            "in.npy", [.. new[] { size.X, size.Y, size.Z }.Where(side => side > 1)], Values(Box.Of(size), image));

    private async Task<(double Alpha, string Warnings)> ChooseAsync(string input, params string[] options)
    {
        string[] line = ["denoise", input, folder["out.npy"], "--manifold", "euclidean", "--report", folder["r.json"]];
        Finished run = (await Command.RunAsync([.. line, .. options])).Succeeded();
        return ((double)JsonNode.Parse(File.ReadAllText(folder["r.json"]))["alpha"], run.Error);
    }

    /// <summary>The decibels by which the chosen α is worse than the best on a grid around it.</summary>
    private async Task<(double Loss, string Warnings)> RunAsync(
        Int3 size, Func<Int3, double> truth, Func<Int3, double> noisy, params string[] options)
    {
        (string input, List<double> expected) = (Save(size, noisy), Values(Box.Of(size), truth));
        double Error() =>
            10 * Math.Log10(Files.Load(folder["out.npy"]).Zip(expected, (u, t) => (u - t) * (u - t)).Sum());
        (double alpha, string warnings) = await ChooseAsync(input, options);
        Assert.True(alpha > 0, warnings);
        (double chosen, double best) = (Error(), Error());
        foreach (double factor in new[] { 0.5, 0.7, 1.4, 2, 8 })
        {
            await ChooseAsync(input, [.. options, "--alpha", $"{factor * alpha}"]);
            best = Math.Min(best, Error());
        }

        return (chosen - best, warnings);
    }
}
