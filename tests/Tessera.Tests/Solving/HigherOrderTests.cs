using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class HigherOrderTests
{
    private static readonly Convolution Skewed = new(new Int3(3, 1, 1), new([0.1, 0.6, 0.3]));

    private static readonly Dictionary<string, Model> Models = new()
    {
        ["tv2"] = Energies.L2(new SecondOrder(0.05)),
        ["tv2 isotropic"] = Energies.L2(new SecondOrder(0.05, Isotropic: true)),
        ["tv+tv2"] = Energies.L2(new BothOrders(0.04, 0.03)),
        ["ic"] = Energies.L2(new InfimalConvolution(0.08, 0.05)),
        ["tgv"] = Energies.L2(new GeneralisedVariation(0.08, 0.05)),
        ["tgv pole isotropic"] = Energies.L2(new GeneralisedVariation(0.08, 0.05, Transport.Pole, Isotropic: true)),
        ["tgv parallel"] = Energies.L2(new GeneralisedVariation(0.08, 0.05, Transport.Parallel)),
        ["blurred tv"] = Energies.Blurred(Skewed, Energies.Tv(0.03)),
        ["blurred tv isotropic"] = Energies.Blurred(Skewed, Energies.Tv(0.03, Coupling.Isotropic)),
        ["blurred ic"] = Energies.Blurred(Skewed, new InfimalConvolution(0.05, 0.03)),
        ["blurred tgv"] = Energies.Blurred(Skewed, new GeneralisedVariation(0.05, 0.03)),
    };

    public static TheoryData<string> Names => [.. Models.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task AlongOneGeodesicItReachesTheConvexMinimum(string name)
    {
        var (model, random) = (Models[name], new Random(1));
        double[] data = [.. Enumerable.Range(0, 20).Select(k => 0.08 * (k / 4) + (k % 4 > 1 ? 0.3 : 0) + 0.3 * random.NextDouble())];
        double minimum = new FlatModel(5, 4, model, data).Minimum;
        foreach (var space in new[] { "euclidean 1", "circle", "spd 3", "sphere 3" }.Select(key => Space.All[key]))
        {
            var solved = await new Setup(AlongAGeodesic(space, new Int3(5, 4, 1), p => data[4 * p.X + p.Y]), model.Alpha, CyclicProximalPoint.Kind)
            {
                Manifold = space.Spec,
                Model = model,
                Stop = new(3000, 0),
                Step = 3,
            }.RunAsync();
            Assert.InRange(solved.Energy / minimum - 1, -1e-4, 1e-3);
        }
    }

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public async Task AnEvenlySpacedGeodesicPassesThrough(string name)
    {
        var space = Space.All[name];
        var input = AlongAGeodesic(space, name == "spd 4" ? new Int3(4, 1, 1) : new Int3(4, 3, 3), p => 0.1 * p.X - 0.07 * p.Y + 0.05 * p.Z);
        foreach (var regularizer in new Regularizer[] { new SecondOrder(0), new GeneralisedVariation(0) })
        {
            var setup = new Setup(input, 1, CyclicProximalPoint.Kind) { Manifold = space.Spec, Model = Energies.L2(regularizer) };
            var solved = await (setup with { Stop = new(5, 0) }).RunAsync();
            Assert.All(input.Points.Zip(solved.Image.Points), pair => Assert.InRange(space.Distance(pair.First, pair.Second), 0, 1e-10));
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task NoTilingChangesABit(string name)
    {
        var (model, random) = (Models[name], new Random(2));
        foreach (var solver in SolverKind.All.Where(solver => solver.Objection(Space.All["spd 3"].Spec, model) is null))
        {
            var input = MemoryImage.Ragged(new Int3(7, 6, 3), random, Tensors.Draw);
            var whole =
                new Setup(input, model.Alpha, solver) { Model = model, Spacing = new(1, 2, 1), Stop = new(11, 0) };
            (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = new Int3(3, 1, 2), Threads = 2, VectorBits = 256 }).RunAsync());
        }
    }

    [Theory]
    [InlineData("tv2")]
    [InlineData("ic")]
    [InlineData("tgv")]
    public async Task InpaintingContinuesARamp(string name)
    {
        var input = MemoryImage.Of(new Int3(9, 1, 1), p => [p.X]);
        input.MakeHole(new Int3(7, 0, 0));
        input.MakeHole(new Int3(8, 0, 0));
        var setup = new Setup(input, 1)
        {
            Manifold = Space.All["euclidean 1"].Spec,
            Model = new(new HeldData(), new RegularizerChoice(name, 1) { Beta = name == "tv2" ? null : 0.5 }.Create()),
            Stop = new StopRule(3000, 0)
        };
        var result = (await setup.RunAsync()).Image.Points.Select(point => point[0]).ToArray();
        Assert.Equal([0, 1, 2, 3, 4, 5, 6], result[..7]);
        Files.AssertClose([7, 8], result[7..], 0.05);
    }

    internal static MemoryImage AlongAGeodesic(Space space, Int3 size, Func<Int3, double> arc)
    {
        var (kernel, random) = (Calculator.For(space.Spec, 256), new Random(3));
        var (x, y) = (space.Draw(random), space.Draw(random));
        return MemoryImage.Of(size, p => kernel.Between(x, y, arc(p) / space.Distance(x, y)));
    }
}
