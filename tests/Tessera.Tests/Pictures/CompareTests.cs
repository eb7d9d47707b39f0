using System.Text.Json.Nodes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Pictures;

public sealed class CompareTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public async Task AnglesAreComparedAcrossTheWrapAndWithoutHoles()
    {
        JsonNode report = await CompareAsync("circle", [3], [3, 0, 1], [3.4 - Math.Tau, 0.2, double.NaN], [3.1, -0.1, 2]);
        Assert.Equal((2, 1), ((int)report["voxels"], (int)report["leftOut"]));
        Assert.Equal(10, (double)report["deltaSnr"], 1e-9);
        Assert.Equal(0.3, (double)report["noisy"]["meanDistance"], 1e-9);
        Assert.Equal(0.1, (double)report["restored"]["meanDistance"], 1e-9);
        Assert.Null(report["restored"]["psnr"]);
    }

    [Fact]
    public async Task ColoursHaveAPsnr()
    {
        JsonNode report = await CompareAsync("lch", [1, 3], [0.2, 0.5, 0.7], [0.3, 0.4, 0.8], [0.21, 0.51, 0.69]);
        Assert.Equal(20, (double)report["noisy"]["psnr"], 1e-6);
        Assert.Equal(40, (double)report["restored"]["psnr"], 1e-6);
    }

    [Fact]
    public async Task APerfectResultHasNoFiniteGain() => Assert.Null((await CompareAsync("euclidean", [2], [1, 2], [2, 2], [1, 2]))["deltaSnr"]);

    [Fact]
    public async Task OtherSizesAreRefused()
    {
        string two = folder.Save("two.npy", [2], [1, 2]), three = folder.Save("three.npy", [3], [1, 2, 3]);
        (await Command.RunAsync("compare", two, two, three, "--manifold", "euclidean")).AssertRefused("one size");
    }

    public void Dispose() => folder.Dispose();

    private Task<JsonNode> CompareAsync(string manifold, int[] shape, params double[][] images) =>
        Command.ReportAsync(folder, ["compare", .. images.Select((values, i) => folder.Save($"{i}.npy", shape, values)), "--manifold", manifold]);
}
