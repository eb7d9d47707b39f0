using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class DiscreteGradientTests
{
    public static IEnumerable<object[]> Cases =>
        from name in "circle,spd 3,sphere 3".Split(',') from power in Enumerable.Range(-4, 7) select new object[] { name, Math.Pow(10, power) };

    [Theory]
    [MemberData(nameof(Cases))]
    public void TheEnergyNeverRises(string name, double tau)
    {
        var energies = Iterate(name, tau, Model.Default(0), 12).Select(state => state.Energy).ToArray();
        Assert.All(energies.Zip(energies[1..]), pair => Assert.True(pair.Second <= pair.First * (1 + 1e-14)));
        Assert.True(energies[^1] < energies[0]);
    }

    /// <summary>V(uᵏ⁺¹) − V(uᵏ) = −‖v‖²/τ. On the circle the retraction is exp, so ‖v‖ is the distance moved.</summary>
    [Theory]
    [InlineData(0.01)]
    [InlineData(3)]
    public void EachSweepDissipatesItsSquaredMove(double tau)
    {
        var states = Iterate("circle", tau, Energies.Pairs(PenaltySpec.Quadratic, PenaltySpec.Quadratic), 4).ToArray();
        foreach (var (before, after) in states.Zip(states[1..]))
            Assert.Equal(-before.Points.Zip(after.Points, (a, b) => Math.Pow(Space.Wrap(a - b), 2)).Sum() / tau, after.Energy - before.Energy, 1e-8);
    }

    [Fact]
    public void TheLibraryFunctionHasTheSameIdentityAndFindsAMinimum()
    {
        static double V(double[] x) => Math.Pow(x[0] - 1, 2) + Math.Cosh(x[0] + x[1]);
        double[][] points = [[3, 2], .. DiscreteGradient.Descend<double[]>(V, [3, 2], 2, (x, v) => Space.Plus(x, v), _ => 0.5).Take(100)];
        Assert.Equal(-Math.Pow(Space.Norm(Space.Plus(points[1], points[0], -1)), 2) / 0.5, V(points[1]) - V(points[0]), 1e-7);
        Files.AssertClose([1, -1], points[^1], 1e-5);
    }

    private static IEnumerable<(double Energy, double[] Points)> Iterate(string name, double tau, Model model, int iterations)
    {
        var space = Space.All[name];
        var image = MemoryImage.Ragged(new Int3(6, 5, 1), new Random(1), space.Draw);
        var job = new Setup(image, 0.3, DiscreteGradientMethod.Kind) { Manifold = space.Spec, Model = model };
        var graph = Solver.Build(job.Problem, VectorWidth.Best);
        using var tile = new Tile(graph, new Tiling(image.Size, image.Size), 0, image.Read(Box.Of(image.Size)));
        RoundRunner.RunAlone(tile, graph, [.. Enumerable.Repeat(new Pass(Routine.Guess), 9)]);
        for (int i = 0; i < iterations; i++)
        {
            RoundRunner.RunAlone(tile, graph, [new(Routine.Iterate, new(i + 1, tau)), new(Routine.Measure)]);
            yield return (tile.TakeReduction()[Quantity.Energy], tile.Result().Points);
        }
    }
}
