using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// A grey has no hue, and its data term leaves the hue free. In each pass it takes that of a neighbour that has one.
/// So it does not tint a colour beside it, and has the right hue if it gains chroma.
/// </summary>
internal static class HueGuess
{
    private const int Hue = 2;

    public static void Declare<T>(Problem problem, Manifold<T> manifold, StageGraph graph)
        where T : unmanaged, ILanes<T>
    {
        Sites voxels = graph.Declare(new Stencil(Neighbourhood.Around(problem), Grouping.AroundAnchor));
        Field next = graph.Declare([ColourSpec.NoHue]);
        (Block<T> own, Block<T> other, Block<T> adopted) = (manifold.NewPoints(), manifold.NewPoints(), manifold.Workspace.Block());
        graph.AddStage(Routine.Guess, [new(graph.Image, voxels)], (tile, _) =>
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(graph.Image, own);
                adopted.Fill(0);
                for (int member = 1; member < batch.Members && HasGrey(own.Slice(Hue)); member++)
                {
                    batch.Load(graph.Image, other, member);
                    Adopt(own.Slice(Hue), other.Slice(Hue), adopted);
                }
                batch.Store(next, own.Slice(Hue));
                batch.Count(Quantity.NewlyGuessed, adopted);
            }
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(graph.Image, own);
                batch.Load(next, own.Slice(Hue));
                batch.Store(graph.Image, own);
            }
        });
    }

    [MethodImpl(Jit.Kernel)]
    private static bool HasGrey<T>(Block<T> hue) where T : unmanaged, ILanes<T>
    {
        T isGrey = 0;
        for (int b = 0; b < Block<T>.Bundles; b++)
            isGrey |= T.Equal(hue[b], ColourSpec.NoHue);
        return T.Any(isGrey);
    }

    [MethodImpl(Jit.Kernel)]
    private static void Adopt<T>(Block<T> hue, Block<T> other, Block<T> adopted) where T : unmanaged, ILanes<T>
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T takes = T.Equal(hue[b], ColourSpec.NoHue) & T.Less(other[b], ColourSpec.NoHue);
            hue[b] = T.Select(takes, other[b], hue[b]);
            adopted[b] += takes & 1;
        }
    }
}
