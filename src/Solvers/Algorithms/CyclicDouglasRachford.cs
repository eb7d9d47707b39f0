using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// u ← γ(u, R_{ηφₖ₊₁}(R_{ηφₖ} u); relaxation) for each term φₖ in turn: remarks 2.3 and 4.2 of the paper cited at
/// <see cref="ParallelDouglasRachford{T}"/>. With a constant η its limit is not the minimiser, so by default η decays.
/// </summary>
internal static class CyclicDouglasRachford
{
    public static void Declare<T>(Energy<T> energy, Manifold<T> manifold, Blueprint blueprint, double relaxation) where T : unmanaged, ILanes<T>
    {
        Field before = blueprint.Declare(manifold.Origin);
        Sites voxels = blueprint.Declare(Stencil.Voxels());
        Block<T>[] points = manifold.Workspace.Blocks(2, manifold.PointSize);
        Geodesic<T> geodesic = manifold.NewGeodesic();
        void Remember(Tile tile, Step _)
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(blueprint.Image, points[0]);
                batch.Store(before, points[0]);
            }
        }
        void Relax(Tile tile, Step _)
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(before, points[0]);
                batch.Load(blueprint.Image, points[1]);
                geodesic.Connect(points[0], points[1]);
                geodesic.PointAt(relaxation, points[0]);
                batch.Store(blueprint.Image, points[0]);
            }
        }
        for (int k = 0; k < energy.Terms.Length; k++)
        {
            blueprint.AddStage(Routine.Iterate, [], Remember);
            CyclicProximalPoint.AddProx(blueprint, energy.Terms[k], points, stretch: 2);
            CyclicProximalPoint.AddProx(blueprint, energy.Terms[(k + 1) % energy.Terms.Length], points, stretch: 2);
            blueprint.AddStage(Routine.Iterate, [], Relax);
        }
    }
}
