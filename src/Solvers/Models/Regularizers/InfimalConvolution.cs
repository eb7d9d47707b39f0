using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>The image is the midpoint of two unknowns: steps under α/2·TV, and slopes under β/2·TV².</summary>
internal sealed record InfimalConvolution(double Alpha, double? Beta = null, Coupling Coupling = Coupling.Axes)
    : Regularizer(Alpha)
{
    public override string Name => "ic";

    public override double? SecondWeight => Beta ?? Alpha;

    public override Coupling Layout => Coupling;

    /// <summary>
    /// On a circle or sphere, long steps drive the halves to opposite points, whose midpoint fits any noise.
    /// </summary>
    public override bool NeedsShortSteps(ManifoldSpec manifold) => !manifold.IsHadamard;

    public override Penalties<T> Declare<T>(TermFactory<T> factory)
    {
        Field steps = factory.CopyOfImage(Int3.Zero), slopes = factory.CopyOfImage(Int3.Zero);
        DeclareJoin(factory, steps, slopes);
        return new Penalties<T>(
            [
                .. FirstOrder.Terms(factory, steps, Alpha / 2),
                .. factory.Of(SecondOrder.Differences(factory, slopes, SecondWeight!.Value / 2)),
            ],
            (e, offset) => e.Midpoint(e.Read(steps, offset), e.Read(slopes, offset)));
    }

    /// <summary>The steps are the mirror image of the slopes in the image, so the data term acts on an unknown.</summary>
    public override LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth)
    {
        Field slopes = factory.CopyOfImage(Int3.Zero);
        Dictionary<Int3, Node<T>> mirrored = [];
        Node<T> Steps(Expression<T> e, Int3 at) => mirrored.TryGetValue(at, out Node<T>? known)
            ? known
            : mirrored[at] = e.Reflection(e.Read(slopes, at), factory.Image(e, at));
        return new(
        [
            .. FirstOrder.Differences(factory, Steps, Alpha / 2),
            .. SecondOrder.Differences(factory, slopes, SecondWeight!.Value / 2),
        ]);
    }

    /// <summary>Makes the image from its halves at the end of each round. Voxels that are held keep theirs.</summary>
    private static void DeclareJoin<T>(TermFactory<T> factory, Field steps, Field slopes)
        where T : unmanaged, ILanes<T>
    {
        (StageGraph graph, TermScratch<T> scratch) = (factory.Graph, factory.Scratch);
        Sites voxels = graph.Declare(Stencil.Voxels(factory.HoldsKnown ? Anchors.Holes : Anchors.All));
        graph.AddStage(Routine.Measure, [], (tile, _) =>
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(steps, scratch.Point);
                scratch.Geodesic.Depart(scratch.Point);
                batch.Load(slopes, scratch.Point);
                scratch.Geodesic.Connect(scratch.Point);
                scratch.Geodesic.PointAt(0.5, scratch.Point);
                batch.Store(graph.Image, scratch.Point);
            }
        });
    }
}
