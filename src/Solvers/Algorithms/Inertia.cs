using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Before each cycle, every unknown moves on along the geodesic of its last move, by the share m of it. The cycle keeps its fixed points,
/// whose error is proportional to the step, but slow modes get there 1/(1 − m) times as fast. The share grows as in Nesterov,
/// "A method of solving a convex programming problem with convergence rate O(1/k²)", up to a limit.
/// </summary>
internal static class Inertia
{
    public static void Declare<T>(Energy<T> energy, Manifold<T> manifold, StageGraph graph, double largestShare)
        where T : unmanaged, ILanes<T>
    {
        (Field Now, Field Before)[] unknowns =
        [
            .. energy.Terms.SelectMany(term => term.Variables, (_, variable) => variable.Field).Distinct()
                .Select(field => (field, graph.DeclareState(manifold.Origin))),
        ];
        (Sites voxels, Geodesic<T> geodesic) = (graph.Declare(Stencil.Voxels()), manifold.NewGeodesic());
        (Block<T> point, Block<T> earlier) = (manifold.NewPoints(), manifold.NewPoints());
        graph.AddStage(Routine.Iterate, [], (tile, step) =>
        {
            // 0 in the first iteration, which has no last move.
            double share = Math.Min(largestShare, (step.Iteration - 1.0) / (step.Iteration + 2));
            foreach ((Field now, Field before) in unknowns)
            {
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                {
                    batch.Load(now, point);
                    batch.Load(before, earlier);
                    batch.Store(before, point);
                    geodesic.Connect(point, earlier);
                    geodesic.PointAt(-share, point);
                    batch.Store(now, point);
                }
            }
        });
    }
}
