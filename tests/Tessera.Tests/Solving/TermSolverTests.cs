using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

/// <summary>Primal-dual on second-order models and blurs.</summary>
public sealed class TermSolverTests
{
    private static readonly Convolution Smear = new(new Int3(3, 1, 1), new([0.2, 0.5, 0.3]));

    private static readonly Dictionary<string, Model> Models = new()
    {
        ["tv2"] = Energies.L2(new SecondOrder(0)),
        ["tv2 isotropic"] = Energies.L2(new SecondOrder(0, Isotropic: true)),
        ["tv+tv2"] = Energies.L2(new BothOrders(0)),
        ["ic"] = Energies.L2(new InfimalConvolution(0)),
        ["tgv"] = Energies.L2(new GeneralisedVariation(0)),
        ["tgv parallel"] = Energies.L2(new GeneralisedVariation(0, Transport: Transport.Parallel)),
        ["blurred tv"] = Energies.Blurred(Smear, Energies.Tv(0)),
        ["blurred tgv"] = Energies.Blurred(Smear, new GeneralisedVariation(0)),
    };

    public static TheoryData<string> Names => [.. Models.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task InFlatSpaceConvergedMeansTheConvexMinimum(string name)
    {
        var random = new Random(1);
        double[] data = [.. Enumerable.Range(0, 42).Select(k => 0.2 * Math.Abs(k / 6 - 3) + (k % 6 > 3 ? 1 : 0) + 0.3 * random.NextDouble())];
        foreach (double alpha in new[] { 0.05, 0.5 })
        {
            double minimum = new FlatModel(7, 6, Models[name].WithAlpha(alpha), data).Minimum;
            foreach (var precision in new[] { Precision.Single, Precision.Double })
            {
                var solved = await new Setup(MemoryImage.Of(new Int3(7, 6, 1), p => [data[6 * p.X + p.Y]]), alpha)
                {
                    Manifold = Space.All["euclidean 1"].Spec,
                    Model = Models[name],
                    Precision = precision,
                }.RunAsync();
                Assert.True(solved.Result.State.HasConverged);
                Assert.InRange(solved.Energy / minimum - 1, -1e-3, 1e-3);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public async Task OnEveryManifoldItAgreesWithTheCyclicMethod(string name)
    {
        var (space, random) = (Space.All[name], new Random(2));
        var (geometry, centre) = (Calculator.For(space.Spec, 256), space.Draw(random));
        double[] Near(double[] other) => geometry.Between(centre, other, Math.Min(1, 0.6 / space.Distance(centre, other)));
        var input = MemoryImage.Of(new Int3(4, 4, 1), _ => Near(space.Draw(random)));
        foreach (string model in name == "spd 4" ? ["tv2"] : new[] { "tv2 isotropic", "tgv", "blurred tv" })
        {
            var setup = new Setup(input, 0.06) { Manifold = space.Spec, Model = Models[model] };
            var cyclic = await (setup with { Solver = CyclicProximalPoint.Kind, Stop = new(name == "spd 4" ? 150 : 600, 0) }).RunAsync();
            var solved = await (setup with { Precision = space.Spec.RunsInSingle ? Precision.Single : Precision.Double }).RunAsync();
            Assert.True(solved.Result.State.HasConverged,
                $"{model}: {solved.Result.State.Stopped} {solved.Result.State.History[^1]}");
            Assert.InRange(solved.Energy / cyclic.Energy - 1, -5e-3, 1e-3);
        }
    }

    /// <summary>Long rows with few gaps, so that some blocks are worked on in place and others through copies.</summary>
    [Theory]
    [MemberData(nameof(Names))]
    public async Task OnAnglesNoTilingOrWidthChangesABit(string name)
    {
        var random = new Random(3);
        var input = MemoryImage.Of(
            new Int3(21, 420, 1), p => random.NextDouble() < 0.002 ? null : [Math.IEEERemainder(0.9 * p.Y + 3 * random.NextDouble(), Math.Tau)]);
        foreach (var position in new Box(new Int3(5, 40, 0), new Int3(12, 52, 1)))
            input.MakeHole(position);
        foreach (var penalty in new[] { PenaltySpec.Quadratic, PenaltySpec.Cosine })
        {
            var whole = new Setup(input, 0.3)
            {
                Manifold = Space.All["circle"].Spec,
                Model = Models[name] with { Data = Models[name].Data.Under(penalty) },
                Stop = new(20, 0),
                Precision = Precision.Single,
                Tile = input.Size,
            };
            (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = new Int3(6, 45, 1), Threads = 2, VectorBits = 128 }).RunAsync());
        }
    }

    [Fact]
    public async Task WithoutARegulariserAMildBlurIsUndone()
    {
        double[] sharp = [0, 0, 1, 3, 3, 1, 0, 2];
        double Blurred(int x) => x == 0 ? (0.8 * sharp[0] + 0.1 * sharp[1]) / 0.9
            : x == 7 ? (0.8 * sharp[7] + 0.1 * sharp[6]) / 0.9
            : 0.1 * sharp[x - 1] + 0.8 * sharp[x] + 0.1 * sharp[x + 1];
        var solved = await new Setup(MemoryImage.Of(new Int3(8, 1, 1), p => [Blurred(p.X)]), 0)
        {
            Manifold = Space.All["euclidean 1"].Spec,
            Model = Energies.Blurred(new Convolution(new Int3(3, 1, 1), new([0.1, 0.8, 0.1])), Energies.Tv(0)),
        }.RunAsync();

        Files.AssertClose(sharp, solved.Image.Points.Select(point => point[0]), 1e-4);
    }

    /// <summary>The holes' energy falls until floats cannot follow it, and the tiles are loaded again in double.</summary>
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task HolesGoOnInDoubleToTheSlopeAround(bool holdsKnown)
    {
        var input = MemoryImage.Of(new Int3(16, 16, 1), p => [0.1 * p.X + 0.37 * p.Y]);
        foreach (var position in new Box(new Int3(6, 6, 0), new Int3(10, 10, 1)))
            input.MakeHole(position);

        var solved = await new Setup(input, 1)
        {
            Manifold = Space.All["euclidean 1"].Spec,
            Model = holdsKnown ? new(new HeldData(), new SecondOrder(0)) : Models["tv2"],
            Precision = Precision.Auto,
            Stop = new(Tolerance: 1e-3),
        }.RunAsync();

        Assert.True(solved.Result.State.IsWidened);
        Assert.Equal(0.47 * 8, solved.Image[new Int3(8, 8, 0)][0], 1e-5);
        Assert.InRange(solved.Energy, 0, 1e-4);
    }

    [Fact]
    public async Task APerfectSlopeHasConverged()
    {
        var input = MemoryImage.Of(new Int3(20, 20, 1), p => [0.1 * p.X + 0.37 * p.Y]);
        var setup = new Setup(input, 1) { Manifold = Space.All["euclidean 1"].Spec, Model = Models["tv2"], Precision = Precision.Auto };
        Assert.True((await setup.RunAsync()).Result.State.HasConverged);
    }

    [Fact]
    public async Task ConvergedUnderAWideBlurIsNearAMuchLongerRun()
    {
        var blur = Kernels.Parse(Setting.Kernel, "gaussian:2", new Int3(32, 32, 1), FileContext.Local);
        double Edge(double distance) => 1 / (1 + Math.Exp(-distance));
        var input = MemoryImage.Of(
            new Int3(32, 32, 1), p => [2 * Edge(8 - double.Hypot(p.X - 12, p.Y - 13)) + Edge(p.Y - 24) + 0.02 * new VoxelRandom(1, p).Gaussian()]);
        var setup = new Setup(input, 0.001) { Manifold = Space.All["euclidean 1"].Spec, Model = Energies.Blurred(blur, Energies.Tv(0)) };

        var (solved, longer) = (await setup.RunAsync(), await (setup with { Stop = new(20_000, 0) }).RunAsync());

        Assert.True(solved.Result.State.HasConverged);
        Assert.InRange(solved.Energy / longer.Energy - 1, 0, 1e-3);
    }

    /// <summary>With halves that lie opposite, the energy would be lower, and the noise would stay.</summary>
    [Fact]
    public async Task InfimalConvolutionOnTheSphereRemovesNoise()
    {
        using var folder = new TempFolder();
        (await Command.RunAsync("synth", "sphere-image", folder["in.npy"], "--size", "32", "--truth", folder["truth.npy"])).Succeeded();
        double Error(double[] values) => values.Zip(Files.Load(folder["truth.npy"]), (a, b) => (a - b) * (a - b)).Sum();

        double[] result = await folder.ThroughAsync("denoise", folder["in.npy"], "--manifold sphere --regularizer ic --alpha 0.3 --iterations 1500");

        Assert.InRange(Error(result) / Error(Files.Load(folder["in.npy"])), 0, 0.4);
    }
}
