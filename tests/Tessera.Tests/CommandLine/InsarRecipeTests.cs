using System.Numerics;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class InsarRecipeTests : IDisposable
{
    private const int Side = 96;

    private static readonly Int3[] Pixels = [.. Enumerable.Range(0, Side * Side).Select(Box.Of(new Int3(Side, Side, 1)).PositionOf)];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task WithNoOptionSpeckleGoesAndTheFringesStay()
    {
        string input = Save(p => Speckle(p));

        var report = await Command.ReportAsync(folder, "denoise", input, folder["out.npy"]);

        Assert.Equal(("insar", true), ((string)report["recipe"], (bool)report["converged"]));
        Assert.InRange(Error(input), 0.55, 1);
        Assert.InRange(Error(folder["out.npy"]), 0, 0.11);
        Assert.InRange((int)report["residues"]["before"], 200, Side * Side);
        Assert.Equal(0, (int)report["residues"]["after"]);
        Files.AssertClose(Load(input).Select(Complex.Abs), Load(folder["out.npy"]).Select(Complex.Abs), 1e-12);
    }

    [Fact]
    public async Task DarkGroundIsRestoredAsWellAsBright()
    {
        await folder.ThroughAsync("denoise", Save(p => Speckle(p) * (p.X < Side / 2 ? 1e4 : 1)), "");
        Assert.InRange(Error(folder["out.npy"]), 0, 0.13);
    }

    [Fact]
    public async Task NoiseThatNeighboursShareDoesNotPassForSignal()
    {
        Complex Filtered(Int3 p) => Speckle(p, 1) + Speckle(p + Int3.Unit(0), 1) + Speckle(p + Int3.Unit(1), 1) + Speckle(p + new Int3(1, 1, 0), 1);
        await folder.ThroughAsync("denoise", Save(Filtered), "");
        Assert.InRange(Error(folder["out.npy"]), 0, 0.2);
    }

    [Theory]
    [InlineData("tv2 --alpha 0.5")]
    [InlineData("tgv --alpha 0.7")]
    public async Task SecondOrderModelsInventNoFringes(string model)
    {
        await folder.ThroughAsync("denoise", Save(p => Speckle(p)), $"--regularizer {model}");
        Assert.InRange(Error(folder["out.npy"]), 0, 0.2);
    }

    [Fact]
    public async Task DeconvolvingDenseFringesImprovesThem()
    {
        string input = Save(p => Complex.FromPolarCoordinates(1, 0.1 * new VoxelRandom(1, p).Gaussian()), scale: 0.6);
        await folder.ThroughAsync("deconvolve", input, "--kernel gaussian:1");
        Assert.InRange(Error(folder["out.npy"], scale: 0.6), 0, 0.8 * Error(input, scale: 0.6));
    }

    [Fact]
    public async Task InpaintingCarriesFringesAcrossAGap()
    {
        static bool IsGap(Int3 p) => p is { X: >= 60 and < 76, Y: >= 50 and < 80 };
        string input = Save(p => IsGap(p) ? 0 : 1);

        await folder.ThroughAsync("inpaint", input, "");

        Assert.InRange(Truth(new Int3(60, 80, 0)) - Truth(new Int3(60, 50, 0)), 3 * Math.Tau, double.MaxValue);
        Assert.InRange(Error(folder["out.npy"]), 0, 0.05);
    }

    [Fact]
    public async Task TilesNodesAndResumingChangeNoByte()
    {
        string input = Save(p => p.X + p.Y < 20 ? 0 : Speckle(p));
        string[] job = ["denoise", input, folder["out.npy"], "--iterations", "60"];
        async Task<byte[]> Bytes(params string[] options)
        {
            (await Command.RunAsync([.. job, .. options])).Succeeded();
            return File.ReadAllBytes(folder["out.npy"]);
        }

        byte[] whole = await Bytes("--threads", "1", "--checkpoint", folder["ck"], "--checkpoint-every", "10");
        Assert.Equal(whole, await Bytes("--tile", "13x40", "--checkpoint", folder["ck"], "--resume"));
        Assert.Equal(whole, await Bytes("--tile", "32x20", "--local-nodes", "2"));
    }

    [Fact]
    public async Task AModelOptionKeepsThePlainModel()
    {
        var run = (await Command.RunAsync("denoise", Save(p => Speckle(p)), folder["out.npy"], "--alpha", "0.3")).Succeeded();
        Assert.Contains("--recipe insar suits this input", run.Out);
    }

    [Fact]
    public async Task TheCosineIsRefusedInFlatSpace() =>
        (await Command.RunAsync("denoise", folder.Save("in.npy", [3], [1, 2, 3]), folder["out.npy"], "--manifold", "euclidean", "--data", "cosine"))
        .AssertRefused("is for angles");

    /// <summary>Up to 1.3 radians a pixel.</summary>
    private static double Truth(Int3 p) => 0.3 * p.X + 0.007 * p.Y * p.Y;

    /// <summary>At a coherence of 0.6.</summary>
    private static Complex Speckle(Int3 p, int looks = 4)
    {
        var (random, sum) = (new VoxelRandom(1, p), Complex.Zero);
        for (int look = 0; look < looks; look++)
        {
            Complex first = new(random.Gaussian(), random.Gaussian()), other = new(random.Gaussian(), random.Gaussian());
            sum += first * Complex.Conjugate(0.6 * first + 0.8 * other);
        }

        return sum;
    }

    private static Complex[] Load(string path) => [.. Files.Load(path).Chunk(2).Select(pair => new Complex(pair[0], pair[1]))];

    private static double Error(string path, double scale = 1) =>
        Math.Sqrt(Load(path).Zip(Pixels, (z, p) => Math.Pow(Math.IEEERemainder(z.Phase - scale * Truth(p), Math.Tau), 2)).Average());

    private string Save(Func<Int3, Complex> noise, double scale = 1) => folder.Save(
        "in.npy",
        [Side, Side],
        Pixels.Select(p => noise(p) * Complex.FromPolarCoordinates(1, scale * Truth(p))).SelectMany(z => new[] { z.Real, z.Imaginary }),
        complex: true);
}
