using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class EveryManifoldTests
{
    public static TheoryData<int, int> PenaltyPairs => new() { { 0, 0 }, { 1, 1 }, { 2, 4 }, { 4, 2 }, { 3, 3 }, { 1, 4 }, { 0, 1 }, { 4, 0 } };

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public async Task NoTilingChangesABit(string name)
    {
        var (space, random) = (Space.All[name], new Random(1));
        foreach (var solver in SolverKind.All)
        {
            var (data, pair) = (ProximalMapTests.Penalties[random.Next(5)], ProximalMapTests.Penalties[random.Next(5)]);
            var (coupling, holdsKnown) = (random.Next(3) == 0 ? Coupling.Diagonals : Coupling.Axes, random.Next(4) == 0);
            Model With(PenaltySpec data, PenaltySpec pair) =>
                new(holdsKnown ? new HeldData() : new DistanceData(data), new FirstOrder(0, pair, coupling));
            var model = solver.Objection(space.Spec, With(data, pair)) is null
                ? With(data, pair)
                : With(PenaltySpec.Linear, PenaltySpec.Linear);
            if (solver.Objection(space.Spec, model) is not null
                || (name == "spd 4" && solver == DiscreteGradientMethod.Kind))
                continue;
            var input = MemoryImage.Ragged(name == "spd 4" ? new Int3(3, 3, 1) : new Int3(5, 4, random.Next(1, 4)), random, space.Draw);
            var whole = new Setup(input, 0.3, solver) { Manifold = space.Spec, Model = model, Stop = new(name == "spd 4" ? 2 : 12, 0) };
            var tiled = whole with { Tile = new Int3(2, random.Next(1, 4), random.Next(1, 3)), Threads = 2, VectorBits = 128 };
            (await whole.RunAsync()).AssertSameBits(await tiled.RunAsync());
        }
    }

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public async Task AnIsometryOfTheInputMovesTheResultAlike(string name)
    {
        var (space, random) = (Space.All[name], new Random(2));

        // The steps on tensors from 3x3 on depend on the axes, and only their limit does not. A hole between two voxels has no one limit.
        var setup = name is "spd 3" or "spd 4"
            ? new Setup(MemoryImage.Of(new Int3(5, 4, 1), _ => space.Draw(random)), 0.05) { Manifold = space.Spec, Stop = new(3000, 0) }
            : new Setup(MemoryImage.Ragged(new Int3(5, 4, 1), random, space.Draw), 0.2) { Manifold = space.Spec, Stop = new(15, 0) };
        var move = space.Isometry(random);
        var (expected, actual) = ((await setup.RunAsync()).Image.Map(move), (await (setup with { Input = setup.Input.Map(move) }).RunAsync()).Image);
        Assert.Equal(expected.Kinds, actual.Kinds);
        Assert.All(expected.Points.Zip(actual.Points).Where(p => p.First is not null), p => Assert.InRange(space.Distance(p.First, p.Second), 0, 1e-9));
    }

    [Theory]
    [MemberData(nameof(PenaltyPairs))]
    public async Task AllSolversFindOneMinimumAndReportItsEnergy(int data, int pair)
    {
        var space = Space.All["hyperbolic 2"];
        var input = MemoryImage.Ragged(new Int3(5, 4, 1), new Random(3), space.Draw);
        var model =
            Energies.Pairs(ProximalMapTests.Penalties[data], ProximalMapTests.Penalties[pair], Coupling.Diagonals);
        List<double> energies = [];
        foreach (var solver in SolverKind.All.Where(solver => solver.Objection(space.Spec, model) is null && solver != DiscreteGradientMethod.Kind))
        {
            var solved = await new Setup(input, 0.8, solver) { Manifold = space.Spec, Model = model, Stop = new(3000, 0) }.RunAsync();
            double energy = 0;
            foreach (var p in Box.Of(input.Size))
            {
                energy += input[p] is { } f
                    ? ProximalMapTests.Phi(model.Data.Penalty, space.Distance(f, solved.Image[p]))
                    : 0;
                foreach (var step in new Int3[] { new(1, 0, 0), new(0, 1, 0), new(1, 1, 0), new(1, -1, 0) }.Where(
                    step => Box.Of(input.Size).Contains(p + step)))
                {
                    if (solved.Image[p] is { } u && solved.Image[p + step] is { } v)
                        energy += 0.8 * (step.X * step.Y == 0 ? Math.Sqrt(2) - 1 : 1 - Math.Sqrt(0.5)) * ProximalMapTests.Phi(
                            model.Regularizer.PairPenalty, space.Distance(u, v));
                }
            }

            Assert.Equal(energy, solved.Energy, 1e-10);
            energies.Add(energy);
        }

        Assert.True(energies.Max() < 1.01 * energies.Min(), string.Join(' ', energies));
    }

    [Fact]
    public void ASolverThatCannotDoItNamesThoseThatCan()
    {
        var choice = new MethodChoice(ParallelDouglasRachford.Kind.Name);
        var refusal = Assert.IsType<Refusal.Unfit>(
            Assert.Throws<InputException>(() => choice.Configure(new CircleSpec(), Model.Default(1))).Refusal);
        Assert.Contains("cppa", refusal.Alternatives);
        Assert.DoesNotContain("cyclic-dr", refusal.Alternatives);
    }

    [Fact]
    public void AnImpossibleModelCannotBeMade()
    {
        static void AssertUnfit(Func<Model> make) =>
            Assert.IsType<Refusal.Unfit>(Assert.Throws<InputException>(make).Refusal);
        var (potts, held) = (Energies.L2(new Potts(1)), new Model(new HeldData(), Energies.Tv(1)));
        AssertUnfit(() => new Model(new SignalData(new([1, 0, 0])), new SecondOrder(1)));
        AssertUnfit(() => potts with { Data = held.Data });
        AssertUnfit(() => held with { Regularizer = potts.Regularizer });
    }
}
