using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.CommandLine;

/// <summary>
/// Values that look like another kind than the one named are read rightly, or the right option is named.
/// </summary>
public sealed class SimilarKindTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly Random random = new(1);

    public void Dispose() => folder.Dispose();

    [Theory, InlineData(4), InlineData(3)]
    public async Task PosesAreNotTakenForQuaternions(int rows)
    {
        IEnumerable<double> Pose(double t) => new[]
        {
            Math.Cos(t), -Math.Sin(t), 0, 5 * t, Math.Sin(t), Math.Cos(t), 0, 2 * t, 0, 0, 1, 0, 0, 0, 0, 1,
        }.Take(4 * rows);
        (await Denoise([40, rows, 4], Count(40).SelectMany(i => Pose(i / 10)), "so3")).AssertRefused("pose matrices");
    }

    [Fact]
    public async Task SignlessVectorsUnderSphereNameAxis()
    {
        IEnumerable<double> vectors = Count(256).SelectMany(_ => Space.Times([0.6, 0, 0.8], random.Next(2) * 2 - 1));
        Assert.Contains("--manifold axis", (await Denoise([16, 16, 3], vectors, "sphere")).Error);
    }

    [Fact]
    public async Task EntriesOnTheFirstAxisAreNamed() =>
        (await Denoise([3, 16, 16], Count(768).Select(i => i is >= 256 and < 512 ? 0.1 : 1), "spd"))
        .AssertRefused("come first");

    [Fact]
    public async Task ABorderOfZerosNamesNodata()
    {
        IEnumerable<double> phase = Count(1600).Select(i => i % 40 < 12 ? 0 : 6 * random.NextDouble() - 3);
        Assert.Contains("--nodata", (await Denoise([40, 40], phase, "circle")).Error);
    }

    [Fact]
    public async Task ScannerIntegersAreOneTurn()
    {
        IEnumerable<double> levels = Count(4096).Select(i => 2 * i - 4096);
        Assert.Contains("8192 to a turn", (await Denoise([64, 64], levels, "circle")).Error);
        Assert.Equal(
            Files.Load(folder["out.npy"]),
            await folder.ThroughAsync("denoise", folder["in.npy"], "--manifold circle --alpha 0.1 --period 8192"));
    }

    [Theory, InlineData("--manifold circle --period 8192", 8192), InlineData("--manifold axis --degrees", 180)]
    [InlineData("--manifold circle --period 1", 1)]
    public async Task AnglesMeetAcrossTheEndOfTheirPeriod(string options, double period)
    {
        string input = folder.Save("in.npy", [8, 8], Count(64).Select(i => period * (i % 2 == 0 ? 0.01 : 0.97)));
        double[] restored = await folder.ThroughAsync("denoise", input, $"{options} --alpha 5");
        Assert.All(restored, angle => Assert.Equal(-0.01, Math.IEEERemainder(angle / period, 1), 1e-3));
    }

    [Fact]
    public async Task RotationVectorsMeetAcrossHalfATurn()
    {
        double[] vectors = [.. Count(20).SelectMany(i => new[] { 0, 0, i % 2 == 0 ? 3.1 : -3.1 })];
        (await Denoise([20, 3], vectors, "so3")).AssertRefused("rotvec");
        double[] restored =
            await folder.ThroughAsync("denoise", folder["in.npy"], "--manifold so3 --euler rotvec --alpha 5");
        Assert.All(restored.Chunk(3), vector => Assert.Equal(Math.PI, Math.Abs(vector[2]), 1e-2));
    }

    [Theory, InlineData(230), InlineData(0)]
    public async Task ANormalMapKeepsAWhiteBackgroundAndAnEmptyBlueChannel(byte blue)
    {
        (Rgb24 normal, Rgb24 background) = (new(204, 128, blue), blue == 0 ? default : new(255, 255, 255));
        using var picture = new Image<Rgb24>(16, 16, normal);
        for (int i = 0; i < 64; i++)
            picture[i / 16, i % 16] = background;
        await picture.SaveAsPngAsync(folder["in.png"]);
        (await Command.RunAsync("denoise", folder["in.png"], folder["out.png"], "--manifold", "sphere", "--alpha", "2"))
            .Succeeded();
        Files.AssertClose(Files.Load(folder["in.png"]), Files.Load(folder["out.png"]), 1);
    }

    private Task<Finished> Denoise(int[] shape, IEnumerable<double> values, string manifold) => Command.RunAsync(
        "denoise", folder.Save("in.npy", shape, values), folder["out.npy"], "--manifold", manifold, "--alpha", "0.1");
}
