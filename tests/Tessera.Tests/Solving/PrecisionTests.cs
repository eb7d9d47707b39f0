using CsCheck;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class PrecisionTests
{
    private static readonly Int3 Size = new(12, 10, 1);

    public static TheoryData<string> Names => [.. Space.All.Keys.Where(name => Space.All[name].Spec.RunsInSingle)];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task SingleReachesTheMinimumOfDouble(string name)
    {
        var space = Space.All[name];
        var setup = new Setup(MemoryImage.Of(Size, Drawn(space.Draw)), 0.15) { Manifold = space.Spec };
        var solved = await (setup with { Precision = Precision.Auto }).RunAsync();

        Assert.False(solved.Result.State.IsWidened);
        await AssertAtMinimumAsync(setup, space, solved);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task TilesThreadsAndVectorWidthChangeNothingInSingle(string name)
    {
        var space = Space.All[name];
        Model[] models =
        [
            Model.Default(0), Energies.L2(Energies.Tv(0, Coupling.Isotropic)), Model.Default(0) with { Data = new HeldData() },
            Energies.Pairs(new PenaltySpec(1.5), new PenaltySpec(1, HuberShape.Default), Coupling.Diagonals),
        ];
        var cases = Gen.Select(SameBytesTests.Sizes(14), SameBytesTests.Sizes(6), Gen.Int[0, 2].Select(i => Calculator.Widths[i]), Gen.Int);
        foreach (var (trial, (size, tile, bits, seed)) in cases.Seeded(4).Index())
        {
            var whole = new Setup(MemoryImage.Ragged(size with { X = Math.Min(size.X, 4) }, new Random(seed), space.Draw), 0.3)
            {
                Manifold = space.Spec,
                Model = models[trial],
                Precision = Precision.Single,
                Stop = new(52, 1e-3),
            };
            (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = tile, Threads = 2, VectorBits = bits }).RunAsync());
        }
    }

    /// <summary>Only a tile without holes works its steps out once for all voxels, and only long rows make solid blocks.</summary>
    [Fact]
    public async Task TheShortCutsOfATileWithoutHolesChangeNothing()
    {
        var input = MemoryImage.Of(new Int3(4, 300, 1), Drawn(Tensors.Draw));
        input.MakeHole(Int3.Zero);
        var whole = new Setup(input, 0.3) { Precision = Precision.Single, Stop = new(20) };
        (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = new Int3(1, 150, 1) }).RunAsync());
    }

    [Theory]
    [InlineData(1e-9, 1, 0.2)]
    [InlineData(1e-3, 1e-4, 0.2)]
    [InlineData(1e-9, 7e-5, 1)]
    [InlineData(1e-3, 1, 300)]
    [InlineData(1e-70, 1, 0.2)]
    [InlineData(1e60, 1, 0.2)]
    public async Task AutoHoldsOnWildTensors(double scale, double thinness, double alpha)
    {
        double[] Draw(Random random) => Tensors.WithEigenvalues(random, Space.Times([1 + random.NextDouble(), 0.7, 0.3 * thinness], scale));
        var setup = new Setup(MemoryImage.Of(Size, Drawn(Draw)), alpha) { Stop = new(20_000) };
        await AssertAtMinimumAsync(setup, Space.All["spd 3"], await (setup with { Precision = Precision.Auto }).RunAsync());
    }

    /// <summary>Floats cannot hold noise on a large offset, nor the squares of very small or very large numbers.</summary>
    [Theory]
    [InlineData(1e9, 1)]
    [InlineData(3e3, 1)]
    [InlineData(0, 1e-30)]
    [InlineData(0, 1e-11)]
    public async Task WhereFloatsWillNotDoAutoWidensAndSingleSaysSo(double offset, double scale)
    {
        var space = Space.All["euclidean 1"];
        var setup = new Setup(MemoryImage.Of(Size, Drawn(random => [offset + scale * space.Draw(random)[0]])), 0.3 * scale) { Manifold = space.Spec };
        var (widened, single) = (await (setup with { Precision = Precision.Auto }).RunAsync(), await (setup with { Precision = Precision.Single }).RunAsync());

        Assert.True(widened.Result.State.IsWidened);
        await AssertAtMinimumAsync(setup, space, widened);
        Assert.Equal((StopReason.Rounding, false), (single.Result.State.Stopped, single.Result.State.HasConverged));
    }

    [Fact]
    public async Task AJobThatWidensOnItsWayKeepsItsStateAndItsBytes()
    {
        using var folder = new TempFolder();
        var random = new Random(1);
        string input = folder.Save("in.npy", [24, 20, 3], Enumerable.Range(0, 480).SelectMany(_ => Space.All["sphere 3"].Draw(random)));
        string job = "--manifold sphere --alpha 100 --checkpoint-every 5 --checkpoint " + folder["ck"];
        var report = await Command.ReportAsync(folder, ["denoise", input, folder["first.npy"], .. job.Split(' '), "--history", folder["history.csv"]]);
        double[] energies = [.. File.ReadLines(folder["history.csv"]).Skip(1).Select(line => double.Parse(line.Split(',')[1], null))];

        Assert.Equal(("double", true), ((string)report["precision"], (bool)report["converged"]));
        Assert.True((double)report["gap"] <= 1e-4 * energies[^1]);
        Assert.NotEqual(await folder.ThroughAsync("denoise", input, "--manifold sphere --alpha 100 --precision double"), Files.Load(folder["first.npy"]));
        Assert.Equal(Files.Load(folder["first.npy"]), await folder.ThroughAsync("denoise", input, $"{job} --resume --tile 7x9"));
        Assert.Equal(Files.Load(folder["first.npy"]), await folder.ThroughAsync("denoise", input, "--manifold sphere --alpha 100 --tile 12x20 --local-nodes 2"));
    }

    [Theory]
    [InlineData("", "single")]
    [InlineData("--tolerance 1e-5", "single")]
    [InlineData("--tolerance 9e-6", "double")]
    [InlineData("--tolerance 0", "double")]
    [InlineData("--tolerance 0 --precision single", "single")]
    [InlineData("--precision double", "double")]
    [InlineData("--solver cppa", "double")]
    public async Task TheReportNamesThePrecision(string options, string precision)
    {
        using var folder = new TempFolder();
        string[] line = $"--alpha 0.1 --iterations 5 {options}".Split(' ', StringSplitOptions.RemoveEmptyEntries);
        Assert.Equal(precision, (string)(await Command.ReportAsync(folder, ["denoise", Command.Phantom, folder["out.nii"], .. line]))["precision"]);
    }

    [Theory]
    [InlineData("--precision single --solver cppa", "not offered by the solver cppa")]
    [InlineData("--precision half", "--precision cannot be 'half'")]
    public async Task APrecisionThatCannotBeHadIsRefused(string options, string cause)
    {
        using var folder = new TempFolder();
        (await Command.RunAsync(["denoise", Command.Phantom, folder["out.nii"], .. options.Split(' ')])).AssertRefused(cause);
    }

    [Theory]
    [InlineData("spd 3", "spd", new[] { 3, 3 })]
    [InlineData("sphere 3", "sphere", new[] { 3 })]
    [InlineData("circle", "circle", new int[0])]
    public async Task HeldVoxelsKeepAllTheirDigits(string name, string manifold, int[] shape)
    {
        using var folder = new TempFolder();
        var random = new Random(1);
        double[] Samples(double[] point) => shape.Length == 2 ? Tensors.ToMatrix(point).ToRowMajorArray() : point;
        double[] values = [.. Enumerable.Range(0, 30).SelectMany(i => Space.Times(Samples(Space.All[name].Draw(random)), i == 14 ? double.NaN : 1))];
        var report = await Command.ReportAsync(folder, "inpaint", folder.Save("in.npy", [6, 5, .. shape], values), folder["out.npy"], "--manifold", manifold);

        Assert.Equal("single", (string)report["precision"]);
        Assert.All(values.Zip(Files.Load(folder["out.npy"])), pair => Assert.True(double.IsNaN(pair.First) ? double.IsFinite(pair.Second) : pair.First == pair.Second));
    }

    private static Func<Int3, double[]> Drawn(Func<Random, double[]> draw)
    {
        var random = new Random(1);
        return _ => draw(random);
    }

    /// <summary>The energy of the result is added up here, in doubles and by the textbook's distance.</summary>
    private static async Task AssertAtMinimumAsync(Setup setup, Space space, Solved solved)
    {
        double energy = 0;
        foreach (var position in Box.Of(Size))
        {
            energy += Math.Pow(space.Distance(solved.Image[position], setup.Input[position]), 2) / 2;
            foreach (var next in new[] { position + Int3.Unit(0), position + Int3.Unit(1) }.Where(Box.Of(Size).Contains))
                energy += setup.Alpha * space.Distance(solved.Image[position], solved.Image[next]);
        }

        double minimum = (await (setup with { Stop = new(40_000, 1e-6) }).RunAsync()).Energy;
        Assert.Equal(StopReason.GapClosed, solved.Result.State.Stopped);
        Assert.InRange(energy / minimum - 1, -2e-6, 1e-4);
    }
}
