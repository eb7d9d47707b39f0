using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class ColourTests : IDisposable
{
    private const int Side = 48;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task APhotographNeedsNoOption()
    {
        static double Clean(int x, int y, int channel) => 70 + x + 40 * channel * (double.Hypot(x - 20, y - 25) < 13 ? 1 : 0);
        byte[] truth = Paint(Clean), noisy = Paint((x, y, channel) => Clean(x, y, channel) + 20 * new VoxelRandom(1, new Int3(x, y, channel)).Gaussian());
        double Error(byte[] pixels) => pixels.Zip(truth, (a, b) => Math.Pow(a - b, 2)).Sum();

        var report = await Command.ReportAsync(folder, "denoise", Save(noisy), folder["out.png"]);

        Assert.Equal(("photo", "euclidean:3"), ((string)report["recipe"], (string)report["manifold"]));
        byte[] restored = Raster.Load(folder["out.png"], new LocalStore()).Rgba;
        Assert.InRange(10 * Math.Log10(Error(noisy) / Error(restored)), 10, 30);
    }

    [Theory]
    [InlineData("--alpha 0.1")]
    [InlineData("--manifold lch")]
    public async Task NamingAModelOrAManifoldKeepsLch(string options)
    {
        var report = await Command.ReportAsync(folder, ["denoise", Save(Paint((x, _, c) => x * c)), folder["out.png"], .. options.Split(' ')]);
        Assert.Equal(("plain", "lch"), ((string)report["recipe"], (string)report["manifold"]));
    }

    [Theory]
    [InlineData(237, 242, 240)]
    [InlineData(236, 243, 236)]
    [InlineData(120, 124, 122)]
    public async Task ANearlyGreyPixelBesideRedGetsNoGreener(int red, int green, int blue)
    {
        int[][] colours = [[204, 26, 26], [red, green, blue]];
        string input = Save(Paint((x, _, channel) => colours[2 * x / Side][channel]));

        (await Command.RunAsync("denoise", input, folder["out.png"], "--manifold", "lch", "--alpha", "1")).Succeeded();

        Assert.All(
            Raster.Load(folder["out.png"], new LocalStore()).Rgba.Chunk(4),
            pixel => Assert.InRange(pixel[1] - pixel[0], -255, green - red));
    }

    private static byte[] Paint(Func<int, int, int, double> value) =>
    [
        .. Enumerable.Range(0, 4 * Side * Side)
            .Select(i => i % 4 == 3 ? byte.MaxValue : (byte)Math.Clamp(value(i / 4 % Side, i / 4 / Side, i % 4) + 0.5, 0, 255)),
    ];

    private string Save(byte[] pixels)
    {
        using (FileStream file = File.Create(folder["in.png"]))
            new Raster(Side, Side, IsGrey: false, pixels).Save(file, asJpeg: false);
        return folder["in.png"];
    }
}
