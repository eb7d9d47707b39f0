using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The errors under any penalties on any manifold, one candidate per lane, by reweighted Gauss–Newton steps until each has settled.
/// A constant interval takes the steps of Karcher or Weiszfeld; a smooth one solves a tridiagonal system along its chain of points.
/// An error never falls as its interval grows, so only the candidates that could still be the best are brought up to date.
/// </summary>
internal sealed class IteratedErrors<T>(Manifold<T> manifold, PenaltySpec dataShape, PenaltySpec linkShape) : IntervalErrors
    where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 400, MostStepsToFit = 20_000, BytesOfEntry = 128;

    /// <summary>A lane has settled when a step gains less than this share of its energy.</summary>
    private const double LeastGain = 1e-10;

    private readonly Geodesic<T> geodesic = manifold.NewGeodesic();
    private readonly Block<T> datum = manifold.NewPoints(), log = manifold.NewTangents();
    private readonly Block<T> first = manifold.Workspace.Block(), energy = manifold.Workspace.Block(), before = manifold.Workspace.Block();
    private readonly Block<T> moving = manifold.Workspace.Block(), factor = manifold.Workspace.Block(), floor = manifold.Workspace.Block();
    private readonly Block<T> spread = manifold.Workspace.Block(), value = manifold.Workspace.Block(), touched = manifold.Workspace.Block();
    private readonly Penalty<T> data = dataShape.Create(manifold.Workspace), link = linkShape.Create(manifold.Workspace);
    private readonly bool isQuadratic = dataShape == PenaltySpec.Quadratic && linkShape == PenaltySpec.Quadratic;
    private readonly List<(Block<T> Point, Block<T> Force, Block<T> Diagonal, Block<T> Link)> chain = [];
    private readonly int width = manifold.PointSize;

    /// <summary>The bytes that each point of a smooth interval takes in the chain.</summary>
    public long BytesPerLink => (width + manifold.TangentSize + 2L) * Block.Width * sizeof(double) + BytesOfEntry;

    public override void Extend(Line line, int end, Candidates candidates, bool prunes)
    {
        ReadOnlySpan<int> starts = candidates.Starts;
        ReadOnlySpan<double> bases = candidates.Bases;
        Span<double> errors = candidates.Errors;
        var bounds = new double[starts.Length];
        int[] order = [.. Enumerable.Range(0, starts.Length)];
        for (int i = 0; i < bounds.Length; i++)
            bounds[i] = candidates.Cost(i);
        Array.Sort(bounds, order);
        double least = double.PositiveInfinity;
        for (int next = 0; next < order.Length && (!prunes || bounds[next] <= least); next += Block.Width)
        {
            int count = Math.Min(Block.Width, order.Length - next), earliest = end;
            for (int lane = 0; lane < Block.Width; lane++)
                earliest = Math.Min(earliest, (int)(first.Row(0)[lane] = starts[order[next + Math.Min(lane, count - 1)]]));
            Minimise(line, earliest, end, MostSteps, LeastGain);
            for (int lane = 0; lane < count; lane++)
                least = Math.Min(least, bases[order[next + lane]] + (errors[order[next + lane]] = before.Row(0)[lane]));
        }
    }

    public override void Fit(Line line, int start, int end, double[] result)
    {
        first.Fill(start);
        Minimise(line, start, end, MostStepsToFit, LeastGain / 1000);
        for (int i = start; i <= end; i++)
            chain[double.IsFinite(line.Stiffness) ? end - i : 0].Point.Scatter(result.AsSpan(i * width, width));
    }

    /// <summary>The chain counts backwards from the end, which all lanes share. Leaves each lane's energy in <see cref="before"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Minimise(Line line, int earliest, int end, int mostSteps, double leastGain)
    {
        int links = double.IsFinite(line.Stiffness) ? end - earliest : 0;
        while (chain.Count <= links)
            chain.Add((manifold.NewPoints(), manifold.NewTangents(), manifold.Workspace.Block(), manifold.Workspace.Block()));
        for (int k = 0; k <= links; k++)
            chain[k].Point.Gather(line.Points.AsSpan((end - k) * width, width));
        moving.Fill(1);
        before.Fill(double.MaxValue);
        floor.Fill(1);
        for (int step = 0; ; step++)
        {
            AddData(line, earliest, end, links);
            AddLinks(line.Stiffness, end, links);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                // The distance below which a weight stops growing starts at the mean one, and shrinks steadily.
                T scale = spread[b] / (end + 1 - first[b]);
                floor[b] = step == 0 ? scale + 1e-100 : T.Max(floor[b] * 0.5, scale * 1e-9 + 1e-100);
                if (isQuadratic || step > 30)
                    moving[b] &= T.Less(leastGain * energy[b], T.Abs(before[b] - energy[b]));
                before[b] = energy[b];
            }

            if (moving.IsAll(0) || step == mostSteps)
                return;
            if (isQuadratic || step > 0)
                Advance(links);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AddData(Line line, int earliest, int end, int links)
    {
        energy.Fill(0);
        spread.Fill(0);
        for (int i = end; i >= earliest; i--)
        {
            (Block<T> point, Block<T> force, Block<T> diagonal, _) = chain[Math.Min(end - i, links)];
            if (end - i <= links)
            {
                force.Fill(0);
                diagonal.Fill(1e-200);
                geodesic.Depart(point);
            }

            for (int row = 0; row < width; row++)
                datum.Slice(row).Fill(line.Points[i * width + row]);
            geodesic.Connect(datum);
            geodesic.Velocity(log);
            Touch(data);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T d = geodesic.Length[b], counts = T.Less(first[b], i + 1), weight = counts & line.Weights[i];
                (energy[b], spread[b]) = (T.Fma(weight, value[b], energy[b]), spread[b] + (counts & d));
                factor[b] *= weight;

                // Negative curvature steepens d²/2, and a full step would overshoot.
                diagonal[b] = T.Fma(factor[b], T.Max(dataShape.Steepening, d * manifold.Hyperbolicity), diagonal[b]);
            }

            force.Add(log, factor);
        }
    }

    /// <summary>Adds each link's pull to both its ends, and eliminates the end that is nearer the start of the chain.</summary>
    [MethodImpl(Jit.Kernel)]
    private void AddLinks(double stiffness, int end, int links)
    {
        for (int k = 0; k < links; k++)
        {
            (Block<T> point, Block<T> force, Block<T> diagonal, Block<T> spring) = chain[k];
            (Block<T> next, Block<T> nextForce, Block<T> nextDiagonal, _) = chain[k + 1];
            geodesic.Connect(point, next);
            geodesic.Velocity(log);
            geodesic.PrepareTransport(next);
            Touch(link);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T counts = T.Less(first[b], end - k), taut = (counts & stiffness) * factor[b];
                T pivot = diagonal[b] + (spring[b] = taut * linkShape.Steepening), share = spring[b] / pivot;
                (energy[b], spread[b]) = (T.Fma(counts & stiffness, value[b], energy[b]), spread[b] + (counts & geodesic.Length[b]));
                nextDiagonal[b] = T.Fma(share, diagonal[b], nextDiagonal[b]);
                diagonal[b] = pivot;
                for (int row = 0; row < log.Rows; row++)
                {
                    T pull = taut * log[row, b];
                    log[row, b] = T.Fma(force[row, b] += pull, share, -pull);
                }
            }

            geodesic.CarryToEnd(log);
            nextForce.Add(log);
        }
    }

    /// <summary>Leaves a penalty's value at the geodesic's length, and in the factor the stiffness of its parabola.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Touch(Penalty<T> penalty)
    {
        penalty.Evaluate(geodesic.Length, value);
        for (int b = 0; b < Block<T>.Bundles; b++)
            touched[b] = T.Max(geodesic.Length[b], floor[b]);
        penalty.Touch(touched, factor);
    }

    /// <summary>Substitutes back, which turns each force into a move, and then moves the lanes that have not settled.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Advance(int links)
    {
        for (int k = links; k >= 0; k--)
        {
            (Block<T> point, Block<T> force, Block<T> diagonal, Block<T> spring) = chain[k];
            if (k < links)
            {
                geodesic.Connect(point, chain[k + 1].Point);
                geodesic.PrepareTransport(chain[k + 1].Point);
                log.CopyFrom(chain[k + 1].Force);
                geodesic.CarryToStart(log);
                force.Add(log, spring);
            }

            for (int b = 0; b < Block<T>.Bundles; b++)
                factor[b] = moving[b] / diagonal[b];
            force.Scale(factor);
        }

        for (int k = 0; k <= links; k++)
        {
            geodesic.Shoot(chain[k].Point, chain[k].Force);
            geodesic.PointAt(1, chain[k].Point);
        }
    }
}
