using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class DeconvolveTests : IDisposable
{
    private const string Banner = "%%MatrixMarket matrix coordinate real general\n";
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("circle-steps --size 100", "gaussian:1:7", "--manifold circle --alpha 0.1")]
    [InlineData("spd-signal --size 100", "gaussian:1:7", "--manifold spd --alpha 0.1")]
    [InlineData("circle-blocks --size 24 --noise 100", "box:5", "--manifold circle --alpha 0.1 --beta 0.233 --regularizer tgv")]
    [InlineData("sphere-ramps --size 24 --noise-model gaussian --noise 0.05", "gaussian:1.5:5", "--manifold sphere --alpha 0.01 --iterations 300")]
    public async Task TheFourSolversAgreeOnTheEnergy(string scene, string kernel, string model)
    {
        await Blur(scene, kernel);
        List<double> energies = [];
        foreach (string solver in new[] { "cppa", "gfb", "gfb-traj", "stochastic-gfb" })
            energies.Add(await Energy(folder["in.npy"], $"{model} --kernel {kernel} --solver {solver}"));
        Assert.True(energies.Max() < 1.01 * energies.Min(), string.Join(' ', energies));
    }

    [Fact]
    public async Task AnOverlongGradientStepDoesNotOvershoot()
    {
        // So narrow a blur is invertible, and without a regulariser the minimum is 0. A plain step above 2 diverges.
        await Blur("grey --size 8", "gaussian:0.35:3");
        const string model = "--manifold euclidean --kernel gaussian:0.35:3 --alpha 1e-12";
        Assert.InRange(await Energy(folder["in.npy"], $"{model} --solver gfb --step 50 --decay 0.1 --iterations 30"), 0, 1e-9);
    }

    [Fact]
    public async Task TheSeedChoosesTheStochasticOrder()
    {
        await Blur("circle-steps", "box:5");
        Task<double> WithSeed(int seed) =>
            Energy(folder["in.npy"], $"--manifold circle --kernel box:5 --alpha 0.1 --iterations 50 --solver stochastic-gfb --seed {seed}");
        Assert.Equal(await WithSeed(2), await WithSeed(2));
        Assert.NotEqual(await WithSeed(2), await WithSeed(3));
    }

    [Fact]
    public async Task AnEnergyThatRestsUnderLongStepsHasNotConverged()
    {
        await Blur("circle-steps", "box:3");
        const string model = "--manifold circle --kernel box:3 --alpha 0.3";
        double minimum = await Energy(folder["in.npy"], $"{model} --tolerance 0");
        Assert.InRange(await Energy(folder["in.npy"], $"{model} --iterations 20000 --tolerance 1e-2") / minimum, 0.99, 1.02);
    }

    [Fact]
    public async Task AMatrixAKernelFileAndANamedKernelAreOneOperator()
    {
        var random = new Random(1);
        string input = folder.Save("in.npy", [6, 3], Enumerable.Range(0, 6).SelectMany(i => i == 3 ? [0, 0, 0] : Space.All["sphere 3"].Draw(random)));
        var rows = Enumerable.Range(1, 6)
            .SelectMany(i => new[] { i - 1, i, i + 1 }.Where(j => j is >= 1 and <= 6).Select(j => $"{i} {j} {(i == j ? 2 : 1) / (i is 1 or 6 ? 3.0 : 4)}"));
        File.WriteAllText(folder["a.mtx"], $"{Banner}% a comment\n6 6 16\n{string.Join('\n', rows)}");
        const string model = "--manifold sphere --alpha 0.05";
        double named = await Energy(input, $"{model} --kernel triangle:3");
        Assert.Equal(named, await Energy(input, $"{model} --kernel {folder.Save("k.npy", [3], [5, 10, 5])}"));
        Assert.Equal(1, await Energy(input, $"{model} --operator {folder["a.mtx"]}") / named, 1e-3);
    }

    [Theory]
    [InlineData("--kernel box:4", "odd")]
    [InlineData("--kernel box:9", "does not fit")]
    [InlineData("--kernel gaussian:0", "above 0")]
    [InlineData("--kernel blur", "neither")]
    [InlineData("--kernel EDGE", "sum to 0")]
    [InlineData("--operator HALF", "sum to 0.5")]
    [InlineData("--operator SMALL", "does not fit")]
    [InlineData("--alpha 1", "--kernel")]
    [InlineData("--kernel box:3 --solver gfb --data l1", "cppa")]
    [InlineData("--kernel box:3 --beta 1", "--beta")]
    public async Task WhatCannotWorkIsRefusedWithItsCause(string options, string cause)
    {
        File.WriteAllText(folder["half.mtx"], $"{Banner}3 3 3\n1 1 1\n2 2 0.5\n3 3 1\n");
        File.WriteAllText(folder["small.mtx"], $"{Banner}1 1 1\n1 1 1\n");
        options = options.Replace("EDGE", folder.Save("k.npy", [3], [1, -2, 1])).Replace("HALF", folder["half.mtx"]).Replace("SMALL", folder["small.mtx"]);
        (await Command.RunAsync(["deconvolve", folder.Save("in.npy", [3], [1, 2, 0]), folder["out.npy"], "--manifold", "circle", .. options.Split(' ')]))
            .AssertRefused(cause);
    }

    [Theory]
    [InlineData("denoise", "--regularizer tv2")]
    [InlineData("denoise", "--regularizer tv+tv2 --isotropic")]
    [InlineData("denoise", "--regularizer ic")]
    [InlineData("denoise", "--regularizer tgv")]
    [InlineData("denoise", "--solver discrete-gradient")]
    [InlineData("deconvolve", "--kernel box:3 --solver stochastic-gfb --regularizer tgv")]
    public async Task TwoNodesAndAResumeGiveTheSameBytes(string command, string model)
    {
        (await Command.RunAsync("synth", "dti", folder["in.npy"], "--size", "12x11x1")).Succeeded();
        string job = $"{model} --alpha 0.1 --iterations 30 --tolerance 0", checkpoints = $"--checkpoint {folder["ck"]} --checkpoint-every 20";
        var expected = await folder.ThroughAsync(command, folder["in.npy"], job);
        Assert.Equal(expected, await folder.ThroughAsync(command, folder["in.npy"], $"{job} --tile 5x4 --local-nodes 2 {checkpoints}"));
        var report =
            await Command.ReportAsync(folder, [command, folder["in.npy"], folder["out.npy"], .. $"{job} {checkpoints} --resume --tile 3x7".Split(' ')]);
        Assert.Equal(20, (int)report["resumedFrom"]);
        Assert.Equal(expected, Files.Load(folder["out.npy"]));
    }

    private async Task Blur(string scene, string kernel) =>
        (await Command.RunAsync(["synth", .. scene.Split(' '), folder["in.npy"], "--blur", kernel])).Succeeded();

    private async Task<double> Energy(string input, string options) =>
        (double)(await Command.ReportAsync(folder, ["deconvolve", input, folder["out.npy"], .. options.Split(' ')]))["energy"];
}
