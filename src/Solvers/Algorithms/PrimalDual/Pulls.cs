using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Adds up what the edges do to each voxel in one sweep. A voxel's force is complete once its own edges are done.
/// Those from behind came in raster order, on any tiling, so the sum has the same bits.
/// </summary>
internal sealed class Pulls<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    private readonly Inbox fromBehind = new(manifold.TangentSize, T.IsSingle);

    /// <summary>What the anchors' own edges have pulled so far.</summary>
    public Block<T> OnAnchors { get; } = manifold.NewTangents();

    public Planes FromBehind => fromBehind.Planes;

    public void Begin(Tile tile) => fromBehind.Open(tile);

    /// <summary>Pulls the far end the other way. The pull is spent.</summary>
    [MethodImpl(Jit.Kernel)]
    public void PassOn(Batch<T> batch, DualEdge<T> edge, Block<T> pull)
    {
        edge.Chart.CarryToEnd(pull);
        batch.Add(fromBehind.Planes, pull, edge.Member);
    }

    [MethodImpl(Jit.Kernel)]
    public void Take(Batch<T> batch, Block<T> force)
    {
        batch.Load(fromBehind.Planes, force);
        Block<T> ahead = OnAnchors;
        for (nint i = 0, length = force.Length; i < length; i++)
        {
            force[i] = ahead[i] - force[i];
            ahead[i] = 0;
        }
    }
}
