using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// u ← γ(u, R_{ηφₖ₊₁}(R_{ηφₖ} u); relaxation) for each term φₖ in turn: remarks 2.3 and 4.2 of the paper cited at
/// <see cref="ParallelDouglasRachford{T}"/>. With a constant η its limit is not the minimiser, so by default η decays.
/// </summary>
internal sealed record CyclicDouglasRachford(Steps Steps, double Relaxation) : Method(Steps)
{
    public static SolverKind Kind { get; } = new(
        "cyclic-dr",
        [Setting.Decay, Setting.Relaxation],
        Needs.Reflections,
        (choice, _, _) => new CyclicDouglasRachford(choice.Decaying(1.5), choice.Relaxation ?? 0.5));

    public override string Name => Kind.Name;

    protected override double Pace(Problem problem) => 4 * Relaxation;

    public override void Declare<T>(BuildContext<T> build)
    {
        (_, Manifold<T> manifold, Energy<T> energy, StageGraph graph) = build;
        Field before = graph.Declare(manifold.Origin);
        Sites voxels = graph.Declare(Stencil.Voxels());
        Block<T>[] points = manifold.Workspace.Blocks(2, manifold.PointSize);
        Geodesic<T> geodesic = manifold.NewGeodesic();
        void Remember(Tile tile, Step _)
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(graph.Image, points[0]);
                batch.Store(before, points[0]);
            }
        }
        void Relax(Tile tile, Step _)
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(before, points[0]);
                batch.Load(graph.Image, points[1]);
                geodesic.Connect(points[0], points[1]);
                geodesic.PointAt(Relaxation, points[0]);
                batch.Store(graph.Image, points[0]);
            }
        }
        for (int k = 0; k < energy.Terms.Length; k++)
        {
            graph.AddStage(Routine.Iterate, [], Remember);
            CyclicProximalPoint.AddProx(graph, energy.Terms[k], points, stretch: 2);
            CyclicProximalPoint.AddProx(graph, energy.Terms[(k + 1) % energy.Terms.Length], points, stretch: 2);
            graph.AddStage(Routine.Iterate, [], Relax);
        }
    }
}
