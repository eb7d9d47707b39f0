using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The errors for p = 2 by a Kalman filter along geodesics, one candidate per lane and one step per point. An interval's energy, as a
/// function of its last point x, is ε + c·d²(x, m)/2. That is exact in flat space, and elsewhere up to the curvature.
/// </summary>
internal sealed class FilteredErrors<T>(Manifold<T> manifold) : IntervalErrors where T : unmanaged, ILanes<T>
{
    private readonly Geodesic<T> geodesic = manifold.NewGeodesic();
    private readonly Block<T> point = manifold.NewPoints(), fraction = manifold.Workspace.Block();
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
                geodesic.Depart(point);
                Broadcast(result, i);
                geodesic.Connect(point);
                geodesic.PointAt(stiffness[i - start] / (stiffness[i - start] + line.Stiffness + Elementary.Tiny), point);
                point.Scatter(result.AsSpan(i * width, width));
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
            point.Slice(row).Fill(points[index * width + row]);
    }

    private void Begin(int candidate)
    {
        if (candidate / Block.Width == states.Count)
        {
            states.Add(manifold.Workspace.Block(width + 2));
            states[^1].Slice(0, width).CopyFrom(point);
        }

        for (int row = 0; row < width + 2; row++)
            states[candidate / Block.Width].Row(row)[candidate % Block.Width] = row < width ? point.Row(row)[0] : 0;
    }

    /// <summary>The link to the new point acts like a spring in series with c. The point's own spring then acts beside them.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Step(Block<T> state, double weight, double link)
    {
        geodesic.Connect(state.Slice(0, width), point);
        double slack = 1 / (link + Elementary.Tiny);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T held = state[width, b] / T.Fma(state[width, b], slack, 1), total = state[width, b] = held + weight;
            T share = fraction[b] = weight / (total + Elementary.Tiny), distance = geodesic.Length[b];
            state[width + 1, b] = T.Fma(0.5 * held * share, distance * distance, state[width + 1, b]);
        }

        geodesic.PointAt(fraction, state.Slice(0, width));
    }
}
