using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>What the lines of a direction are solved from. Their points are the image, which the solution replaces.</summary>
/// <param name="Weight">Of a voxel's pull to its point.</param>
/// <param name="Slack">One over the stiffness of its link to the voxel behind: 0 for Potts, and −1 where there is none.</param>
/// <param name="Toll">What that link costs besides, unless it jumps. Null for nothing.</param>
/// <param name="Marks">Afterwards 1 where an interval begins, and less elsewhere.</param>
internal sealed record LineFields(Field Weight, Field Slack, Field? Toll, Field Marks);

/// <summary>
/// The dynamic program of <see cref="LineProgram"/> on many lines at once, one in each lane. Of the starts that an interval may have,
/// a lane keeps the few that cost least. So the time does not grow with the size of a segment, and the state that a line
/// takes from tile to tile is small.
/// </summary>
internal sealed class LineBeam<T> where T : unmanaged, ILanes<T>
{
    private const int Candidates = 6;

    private readonly StageGraph graph;
    private readonly LineFields fields;
    private readonly ChainFilter<T> filter;
    private readonly int width;

    /// <summary>For each candidate: the filter's state, with the cost above the best for its ε, and then its length.</summary>
    private readonly Block<T> carried;
    private readonly Block<T> toll, price, lowest, chosen, mask, marks;
    private readonly double[] blank;

    public LineBeam(Manifold<T> manifold, StageGraph graph, LineFields fields)
    {
        (this.graph, this.fields, filter, width) = (graph, fields, new ChainFilter<T>(manifold), manifold.PointSize);
        Workspace<T> space = manifold.Workspace;
        (toll, price, lowest, chosen, mask, marks) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
        blank = [.. Enumerable.Repeat<double[]>([.. manifold.Origin, 0, 0, 0, 0], Candidates).SelectMany(candidate => candidate)];
        carried = space.Block(blank.Length);
    }

    private int Rows => width + 4;

    /// <summary>Adds the three walks that solve the lines of a direction, with this price for a jump.</summary>
    public void Declare(Int3 offset, double jump)
    {
        Sites lines = graph.Declare(new Lines(offset));
        Lines.AddWalk(graph, lines, 1, carried, blank, batch => Choose(batch, jump));
        Lines.AddWalk(graph, lines, -1, carried.Slice(0, Rows), blank[..Rows], Retrace);
        Lines.AddWalk(graph, lines, 1, carried.Slice(0, width), blank[..width], Settle);
    }

    /// <summary>Marks each voxel with the length of the best interval that ends there.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Choose(Batch<T> batch, double jump)
    {
        (Block<T> slack, Block<T> tolls, Block<T> least) = (filter.Slack, toll, lowest);
        batch.Load(graph.Image, filter.Point);
        batch.Load(fields.Weight, filter.Weight);
        batch.Load(fields.Slack, slack);
        if (fields.Toll is null)
            tolls.Fill(0);
        else
            batch.Load(fields.Toll, tolls);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T begins = T.Less(slack[b], 0);
            (tolls[b], price[b], slack[b]) = (T.Select(begins, double.PositiveInfinity, tolls[b]), T.Select(begins, 0, jump), T.Max(0, slack[b]));
        }

        least.CopyFrom(price);
        for (int k = 0; k < Candidates; k++)
        {
            Block<T> state = carried.Slice(k * Rows, Rows), cost = state.Slice(width + 1), length = state.Slice(width + 2);
            filter.Absorb(state);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                least[b] = T.Min(least[b], cost[b] += tolls[b]);
                length[b] += 1;
            }
        }

        FindWorst(jump);
        Admit();
        batch.Store(fields.Marks, marks);
    }

    /// <summary>
    /// A start gains over a fresh one by chance, or in proportion to its length if a jump lies there. So gains count over the root of the
    /// length, which lets a young start outlive an old one that was merely lucky. The best always stays.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void FindWorst(double jump)
    {
        (Block<T> costs, int rows, int count) = (carried.Slice(width + 1), Rows, Candidates);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T worst = double.PositiveInfinity, which = 0, number = 0, least = lowest[b], fresh = least + jump;
            for (int k = 0; k < count; k++, number += 1)
            {
                T cost = costs[k * rows, b], gain = fresh - cost;
                T score = T.Select(T.Equal(cost, least), double.MaxValue, gain * T.Abs(gain) / costs[k * rows + 1, b]);
                which = T.Select(T.Less(score, worst), number, which);
                worst = T.Min(worst, score);
            }

            chosen[b] = which;
        }
    }

    /// <summary>An interval that begins here takes the worst one's place. Leaves the best one's length in the marks.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Admit()
    {
        (Block<T> all, Block<T> point, int rows, int size) = (carried, filter.Point, Rows, width);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T least = lowest[b], best = 1, which = chosen[b], weight = filter.Weight[b], jump = price[b];
            for (int first = 0; first < all.Rows; first += rows, which -= 1)
            {
                T isNew = T.Equal(which, 0);
                for (int row = 0; row < size; row++)
                    all[first + row, b] = T.Select(isNew, point[row, b], all[first + row, b]);
                all[first + size, b] = T.Select(isNew, weight, all[first + size, b]);
                T cost = all[first + size + 1, b] = T.Select(isNew, jump, all[first + size + 1, b]) - least;
                T length = all[first + size + 2, b] = T.Select(isNew, 1, all[first + size + 2, b]);
                best = T.Max(best, T.Equal(cost, 0) & length);
            }

            marks[b] = best;
        }
    }

    /// <summary>
    /// Follows the marks back, and filters each interval from its end. Then a voxel lies between the one behind it and its m,
    /// at the fraction that it is marked with.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void Retrace(Batch<T> batch)
    {
        (Block<T> mean, Block<T> stiffness) = (carried.Slice(0, width), carried.Slice(width));
        (Block<T> left, Block<T> slack) = (carried.Slice(width + 2), carried.Slice(width + 3));
        batch.Load(graph.Image, filter.Point);
        batch.Load(fields.Weight, filter.Weight);
        batch.Load(fields.Marks, marks);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T ends = mask[b] = T.Equal(left[b], 0);
            (left[b], stiffness[b], filter.Slack[b]) = (T.Select(ends, marks[b], left[b]) - 1, T.Select(ends, 0, stiffness[b]), T.Max(0, slack[b]));
        }

        mean.CopyWhere(mask, filter.Point);
        filter.Absorb(carried);
        batch.Load(fields.Slack, slack);
        for (int b = 0; b < Block<T>.Bundles; b++)
            marks[b] = T.Select(T.Equal(left[b], 0), 1, 1 - 1 / T.Fma(stiffness[b], slack[b], 1));
        batch.Store(graph.Image, mean);
        batch.Store(fields.Marks, marks);
    }

    [MethodImpl(Jit.Kernel)]
    private void Settle(Batch<T> batch)
    {
        Block<T> behind = carried.Slice(0, width);
        batch.Load(graph.Image, filter.Point);
        batch.Load(fields.Marks, marks);
        filter.Geodesic.Approach(behind, filter.Point, marks);
        for (int b = 0; b < Block<T>.Bundles; b++)
            mask[b] = T.Equal(marks[b], 1);
        behind.CopyWhere(mask, filter.Point);
        batch.Store(graph.Image, behind);
    }
}
