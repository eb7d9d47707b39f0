using Tessera.Imaging;
using Tessera.Imaging.Derived;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>What the models gain on synthetic images, in decibels. Options are separated by spaces.</summary>
public sealed class RestorationGainTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task SecondOrderModelsBeatTotalVariationOnSlopes()
    {
        await Synth("sphere-ramps --size 40");
        double best = 0;
        foreach (double alpha in new[] { 0.1, 0.15, 0.2, 0.3, 0.45 })
            best = Math.Max(best, await Gain("denoise", "sphere", $"--alpha {alpha}"));
        Assert.InRange(await Gain("denoise", "sphere", "--regularizer tv2 --alpha 0.13 --iterations 300") - best, 2, 20);
        Assert.InRange(await Gain("denoise", "sphere", "--regularizer tgv --alpha 0.25 --iterations 300") - best, 2, 20);
    }

    [Theory]
    [InlineData("circle-blocks --size 32", "circle", "box:5")]
    [InlineData("sphere-image --size 24 --noise-model gaussian --noise 0.05", "sphere", "gaussian:1.5:5")]
    [InlineData("spd-blocks --size 16 --noise 0.01", "spd", "gaussian:1")]
    public async Task DeconvolutionGainsMoreThanDenoising(string scene, string manifold, string kernel)
    {
        await Synth($"{scene} --blur {kernel}");
        double gain = await Gain("deconvolve", manifold, $"--kernel {kernel} --iterations 500");
        Assert.InRange(gain, Math.Max(3.5, await Gain("denoise", manifold, "--alpha auto") + 1), 40);
    }

    [Theory]
    [InlineData("circle-signal", "circle", "wavelet-l1")]
    [InlineData("circle-signal", "circle", "wavelet-l0")]
    [InlineData("spd-signal --size 256", "spd", "wavelet-l1 --wavelet linear")]
    [InlineData("spd-signal --size 256", "spd", "wavelet-l0 --wavelet linear")]
    [InlineData("circle-image --size 96", "circle", "mumford-shah")]
    public async Task SparseModelsGainThreeDecibels(string scene, string manifold, string model)
    {
        await Synth(scene);
        Assert.InRange(await Gain("denoise", manifold, $"--regularizer {model}"), 3, 40);
    }

    private async Task Synth(string line) =>
        (await Command.RunAsync(["synth", .. line.Split(' '), folder["noisy.npy"], "--truth", folder["truth.npy"]])).Succeeded();

    private async Task<double> Gain(string command, string manifold, string options)
    {
        await folder.ThroughAsync(command, folder["noisy.npy"], $"--manifold {manifold} {options}");
        ManifoldImage Open(string name) => ManifoldImage.Open(folder[name], new() { Manifold = manifold });
        using ManifoldImage truth = Open("truth.npy"), noisy = Open("noisy.npy"), restored = Open("out.npy");
        return Comparison.Of(truth, noisy, restored).DeltaSnr;
    }
}
