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

    public override void Extend(Line line, int end, ReadOnlySpan<int> starts, ReadOnlySpan<double> bases, Span<double> errors, bool prunes)
    {
        Broadcast(line.Points, end);
        Begin(starts.Length - 1);
        for (int first = 0; first < starts.Length; first += Block.Width)
        {
            Block<T> state = states[first / Block.Width];
            Step(state, line.Weights[end], line.Stiffness);
            state.Row(width + 1)[..Math.Min(Block.Width, starts.Length - first)].CopyTo(errors[first..]);
        }
    }

    public override void Move(int from, int to)
    {
        for (int row = 0; row < width + 2; row++)
            states[to / Block.Width].Row(row)[to % Block.Width] = states[from / Block.Width].Row(row)[from % Block.Width];
    }

    /// <summary>Filters forwards; then, backwards, each point lies between its m and the next point.</summary>
    public override void Fit(Line line, int start, int end, double[] result)
    {
        var stiffness = new double[end - start + 1];
        for (int i = start; i <= end; i++)
        {
            Broadcast(line.Points, i);
            if (i == start)
                Begin(0);
            Step(states[0], line.Weights[i], line.Stiffness);
            states[0].Slice(0, width).Scatter(result.AsSpan(i * width, width));
            stiffness[i - start] = states[0].Row(width)[0];
        }

        for (int i = end - 1; i >= start; i--)
        {
            if (double.IsFinite(line.Stiffness))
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
            states[candidate / Block.Width].Row(row)[candidate % Block.Width] = row < width ? filter.Point.Row(row)[0] : 0;
    }

    private void Step(Block<T> state, double weight, double link)
    {
        filter.Weight.Fill(weight);
        filter.Slack.Fill(1 / (link + Elementary.Tiny));
        filter.Absorb(state);
    }
}
