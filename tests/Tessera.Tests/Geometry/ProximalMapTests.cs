using MathNet.Numerics;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Geometry;

/// <summary>The stages of the cyclic solver on two voxels: the data term's map, and then the edge's.</summary>
public sealed class ProximalMapTests
{
    private const double Alpha = 0.7;

    internal static PenaltySpec[] Penalties { get; } = [new(1), new(2), new(1.3), new(3), new(1, new(1.5, 0.4))];

    internal static double Phi(PenaltySpec penalty, double d) => penalty.Huber is var (tau, omega)
        ? d < omega / (Math.Sqrt(2) * tau) ? tau * tau * d * d : Math.Sqrt(2) * omega * tau * d - omega * omega / 2
        : Math.Pow(d, penalty.Exponent) / penalty.Exponent;

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public void EachMapMinimisesItsObjective(string name)
    {
        var (space, random) = (Space.All[name], new Random(2));
        var kernel = Calculator.For(space.Spec, VectorWidth.Best);
        foreach (var (penalty, lambda) in Penalties.SelectMany(penalty => new[] { (penalty, 0.05), (penalty, 2) }))
        {
            double[][] start = [space.Draw(random), space.Draw(random)], data = [space.Draw(random), space.Draw(random)];
            double Moved(double[][] u) => u.Zip(start, (a, b) => Math.Pow(space.Distance(a, b), 2) / 2).Sum();
            double Fit(double[][] u) => Moved(u) + lambda * u.Zip(data, (a, b) => Phi(penalty, space.Distance(a, b))).Sum();
            double Pair(double[][] u) => Moved(u) + lambda * Alpha * Phi(penalty, space.Distance(u[0], u[1]));

            // The search leaves its bracket unless the function rises beyond it.
            double Best(Func<double, double> along) => along(Math.Clamp(
                FindMinimum.OfScalarFunctionConstrained(t => along(Math.Clamp(t, 0, 1)) + Math.Abs(t - Math.Clamp(t, 0, 1)), -1, 2, 1e-10), 0, 1));

            void Check(int stage, Func<double[][], double> objective, double numerical)
            {
                var result = Apply(space, penalty, start, data, stage, lambda);
                Assert.Equal(numerical, objective(result), 1e-8);

                // Nor does any step off the geodesic help.
                for (int trial = 0; trial < 6; trial++)
                    Assert.True(objective([.. result.Select(u => kernel.Between(u, space.Draw(random), 1e-3))]) >= objective(result) - 1e-12);
            }

            Check(0, Fit, Enumerable.Range(0, 2)
                .Sum(i => space.Distance(start[i], data[i]) is var d ? Best(t => t * t * d * d / 2 + lambda * Phi(penalty, d - t * d)) : 0));
            Check(1, Pair, Best(t => Pair([kernel.Between(start[0], start[1], t / 2), kernel.Between(start[1], start[0], t / 2)])));
        }
    }

    private static double[][] Apply(Space space, PenaltySpec penalty, double[][] start, double[][] data, int stage, double lambda)
    {
        var image = MemoryImage.Of(new Int3(2, 1, 1), p => data[p.X]);
        var setup = new Setup(image, Alpha, CyclicProximalPoint.Kind) { Manifold = space.Spec, Model = Energies.Pairs(penalty, penalty) };
        var graph = Solver.Build(setup.Problem, VectorWidth.Best);
        using var tile = new Tile(graph, new Tiling(image.Size, image.Size), 0, image.Read(Box.Of(image.Size)));
        tile[graph.Image].Scatter([0, 1], [.. start[0], .. start[1]]);
        graph[Routine.Iterate][stage].Run(tile, new Step(1, lambda), null);
        return [.. tile.Result().Points.Chunk(start[0].Length)];
    }
}
