using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>A term, its own copy of the image, and the voxels that it leaves alone.</summary>
internal sealed record TermCopy<T>(Term<T> Term, Field Field, Sites Idle) where T : unmanaged, ILanes<T>;

/// <summary>One copy of the image per term, and the step that averages the copies.</summary>
internal sealed class TermCopies<T> where T : unmanaged, ILanes<T>
{
    private readonly StageGraph graph;
    private readonly Sites voxels;
    private readonly Block<T>[] values;
    private readonly Block<T> mean;

    public TermCopies(IEnumerable<Term<T>> terms, Manifold<T> manifold, StageGraph graph)
    {
        this.graph = graph;
        All = [.. terms.Select(term => new TermCopy<T>(
            term, graph.DeclareState(manifold.Origin), graph.Declare(new Uncovered(term.Sites))))];
        voxels = graph.Declare(Stencil.Voxels());
        values = manifold.Workspace.Blocks(All.Length, manifold.PointSize);
        mean = manifold.NewPoints();
    }

    public TermCopy<T>[] All { get; }

    /// <param name="tile">The tile.</param>
    /// <param name="average">Given the image and the copies, which it may overwrite, updates the image.</param>
    public void Average(Tile tile, Action<Block<T>, Block<T>[]> average)
    {
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            batch.Load(graph.Image, mean);
            for (int k = 0; k < All.Length; k++)
                batch.Load(All[k].Field, values[k]);
            average(mean, values);
            batch.Store(graph.Image, mean);
        }
    }

    /// <summary>Sets a copy to the image at the members of these groups.</summary>
    public void Reset(Tile tile, Field copy, Sites sites)
    {
        foreach (Batch<T> batch in tile.Batches<T>(sites))
        {
            for (int member = 0; member < batch.Members; member++)
            {
                batch.Load(graph.Image, mean, member);
                batch.Store(copy, mean, member);
            }
        }
    }
}
