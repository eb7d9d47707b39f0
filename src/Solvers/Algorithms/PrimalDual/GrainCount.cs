using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>Adds up <see cref="Quantity.Grain"/>.</summary>
internal sealed class GrainCount<T>(Manifold<T> manifold, StageGraph graph, bool holdsKnown)
    where T : unmanaged, ILanes<T>
{
    private readonly Block<T> grain = manifold.Workspace.Block(), isFree = manifold.Workspace.Block();

    [MethodImpl(Jit.Kernel)]
    public void Count(Batch<T> batch, Block<T> points)
    {
        manifold.Grain(points, grain);
        if (holdsKnown)
        {
            // Only holes are rounded anew, but each has twice as many edges as anchors have.
            batch.Load(graph.Weight, isFree);
            isFree.SubtractFrom(1);
            grain.Scale(isFree);
            grain.Scale(2);
        }

        batch.Count(Quantity.Grain, grain);
    }
}
