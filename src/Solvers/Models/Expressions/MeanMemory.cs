using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// Where each anchor's mean was last, as seen from the anchor's point. It moves little in an iteration, so one Newton step from
/// there keeps up with it, and is exact once the image rests. Only for manifolds on which means are unique.
/// </summary>
internal sealed class MeanMemory<T>(Manifold<T> manifold, Node<T> anchor, StageGraph graph)
    where T : unmanaged, ILanes<T>
{
    private readonly Geodesic<T> path = manifold.NewGeodesic();
    private readonly Block<T> offset = manifold.NewTangents();

    public Field Field { get; } = graph.DeclareState(new double[manifold.TangentSize]);

    /// <summary>Otherwise the mean is searched for in full.</summary>
    public bool IsTrusted { get; set; }

    [MethodImpl(Jit.Kernel)]
    public void Recall(Batch<T> batch, Block<T> mean)
    {
        batch.Load(Field, offset);
        path.Shoot(anchor.Point, offset);
        path.PointAt(1, mean);
    }

    [MethodImpl(Jit.Kernel)]
    public void Note(Batch<T> batch, Block<T> mean)
    {
        path.Connect(anchor.Point, mean);
        path.Velocity(offset);
        batch.Store(Field, offset);
    }
}
