using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The errors of quadratic terms by a <see cref="ChainFilter{T}"/>, one candidate per lane and one step per point.
/// </summary>
internal sealed class FilteredErrors<T>(Manifold<T> manifold) : IntervalErrors where T : unmanaged, ILanes<T>
{
    private readonly ChainFilter<T> filter = new(manifold);
    private readonly int width = manifold.PointSize;

    /// <summary>For each 64 candidates: m, then c, then ε.</summary>
    private readonly List<Block<T>> states = [];

    private readonly DormantStarts<T> dormant = new(manifold);
    private DormantStarts<T>.Waking? wake;

    /// <summary>The candidates are thinned out when there are this many.</summary>
    private int crowd;
    private long steps;

    /// <summary>The number of times that a start has been brought up to date.</summary>
    public long Updates => steps + dormant.Updates;

    [MethodImpl(Jit.Kernel)]
    public override void Extend(Line line, int end, Candidates candidates, bool prunes)
    {
        bool isPotts = double.IsInfinity(line.Stiffness);
        if (end == 0)
            Reset(candidates);
        Broadcast(line.Points, end);
        Begin(candidates.Count - 1);
        for (int first = 0; first < candidates.Count; first += Block.Width)
        {
            Block<T> state = states[first / Block.Width];
            Step(state, line.Weights[end], line.Stiffness);
            state.Row(width + 1)[..Math.Min(Block.Width, candidates.Count - first)].CopyTo(candidates.Errors[first..]);
        }

        steps += candidates.Count;
        if (!dormant.IsEmpty)
        {
            dormant.Extend(filter);
            dormant.Check(candidates.Cost(candidates.Best()), line.Price, wake!);
        }

        if (prunes && candidates.Count >= crowd)
        {
            if (isPotts)
                SetAside(candidates, line.Price);
            else
                RemoveDominated(candidates, line.Price);
            crowd = Math.Max(Block.Width, 3 * candidates.Count / 2);
        }

        if (end == line.Weights.Length - 1)
            dormant.Clear();
    }

    public override void Remove(Candidates candidates, int candidate)
    {
        candidates.Remove(candidate);
        for (int row = 0; row < width + 2; row++)
            State(candidate, row) = State(candidates.Count, row);
    }

    /// <summary>Filters forwards; then, backwards, each point lies between its m and the next point.</summary>
    public override void Fit(Line line, int start, int end, double[] result)
    {
        bool isSmooth = double.IsFinite(line.Stiffness);
        var stiffness = new double[isSmooth ? end - start + 1 : 0];
        for (int i = start; i <= end; i++)
        {
            Broadcast(line.Points, i);
            if (i == start)
                Begin(0);
            Step(states[0], line.Weights[i], line.Stiffness);
            states[0].Slice(0, width).Scatter(result.AsSpan(i * width, width));
            if (isSmooth)
                stiffness[i - start] = states[0].Row(width)[0];
        }

        for (int i = end - 1; i >= start; i--)
        {
            if (isSmooth)
            {
                Broadcast(result, i + 1);
                filter.Geodesic.Depart(filter.Point);
                Broadcast(result, i);
                filter.Geodesic.Connect(filter.Point);
                filter.Geodesic.PointAt(stiffness[i - start] / (stiffness[i - start] + line.Stiffness + Elementary.Tiny), filter.Point);
                filter.Point.Scatter(result.AsSpan(i * width, width));
            }
            else
            {
                Array.Copy(result, end * width, result, i * width, width);
            }
        }
    }

    private ref double State(int candidate, int row) =>
        ref states[candidate / Block.Width].Row(row)[candidate % Block.Width];

    private void Reset(Candidates candidates)
    {
        dormant.Clear();
        crowd = Block.Width;
        wake = (start, state) =>
        {
            Begin(candidates.Count);
            for (int row = 0; row <= width; row++)
                State(candidates.Count, row) = state[row];
            candidates.Add(start, state[width + 1]);
        };
    }

    private void SetAside(Candidates candidates, double price)
    {
        double least = candidates.Cost(candidates.Best());
        dormant.BeginGroup();
        for (int i = candidates.Count - 1; i >= 0; i--)
        {
            if (candidates.Cost(i) <= DormantStarts<T>.Threshold(least, price))
                continue;
            Span<double> state = dormant.Add(candidates.Starts[i]);
            for (int row = 0; row <= width; row++)
                state[row] = State(i, row);
            state[width + 1] = candidates.Cost(i);
            Remove(candidates, i);
        }

        dormant.Check(least, price, wake!);
    }

    /// <summary>
    /// This is functional pruning, as in Maidstone, Hocking, Rigaill and Fearnhead, "On optimal multiple changepoint
    /// algorithms for large data". With the last point at x, a start costs v + c·d²(x, m)/2, which beats a jump only in
    /// a ball around m. The start is removed if the best one costs no more throughout that ball. A chain forgets where
    /// it began, so that soon holds for every start.
    /// </summary>
    private void RemoveDominated(Candidates candidates, double price)
    {
        int best = candidates.Best();
        (double least, double firmness) = (candidates.Cost(best), State(best, width));
        for (int row = 0; row < width; row++)
            filter.Point.Slice(row).Fill(State(best, row));
        filter.Geodesic.Depart(filter.Point);
        for (int i = candidates.Count - 1, last = i; i >= 0; i--)
        {
            if (i == last || i % Block.Width == Block.Width - 1)
                filter.Geodesic.Connect(states[i / Block.Width].Slice(0, width));
            (double own, double slack) = (State(i, width), least + price - candidates.Cost(i));
            double reach = Math.Sqrt(2 * slack / own) + filter.Geodesic.Length.Row(0)[i % Block.Width];
            if (candidates.Cost(i) > least && Math.Max(firmness, own) * reach * reach / 2 < price)
                Remove(candidates, i);
        }
    }

    private void Broadcast(double[] points, int index)
    {
        for (int row = 0; row < width; row++)
            filter.Point.Slice(row).Fill(points[index * width + row]);
    }

    private void Begin(int candidate)
    {
        if (candidate / Block.Width == states.Count)
        {
            states.Add(manifold.Workspace.Block(width + 2));
            states[^1].Slice(0, width).CopyFrom(filter.Point);
        }

        for (int row = 0; row < width + 2; row++)
            State(candidate, row) = row < width ? filter.Point.Row(row)[0] : 0;
    }

    private void Step(Block<T> state, double weight, double link)
    {
        filter.Weight.Fill(weight);
        filter.Slack.Fill(1 / (link + Elementary.Tiny));
        filter.Absorb(state);
    }
}
