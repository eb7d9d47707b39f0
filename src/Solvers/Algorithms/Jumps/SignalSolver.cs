using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Chooses how a signal is solved. Quadratic terms in flat space always take the exact <see cref="LineProgram"/>.
/// Elsewhere the error of an interval takes time in proportion to its length, so the program takes the sum of the
/// squared lengths. A faster method then finds the intervals first, and its result stands if they are too long.
/// </summary>
internal sealed class SignalSolver<T>(Manifold<T> manifold, PenaltySpec data, JumpRule jumps)
    where T : unmanaged, ILanes<T>
{
    /// <summary>The exact program may take the work of one long interval, and of short ones throughout.</summary>
    private const int LongInterval = 1024, ShortInterval = 128;

    /// <summary>A smooth interval up to this length is fitted by Gauss–Newton steps, and not by the filter.</summary>
    private const int LongestChain = 4096;

    /// <summary>This is the allowance, for each point, for the paths and the levels of the search.</summary>
    private const int BytesOfSearch = 32;

    private readonly bool isQuadratic = data == PenaltySpec.Quadratic && jumps.Link == PenaltySpec.Quadratic;
    private readonly IteratedErrors<T> iterated = new(manifold, data, jumps.Link);
    private FilteredErrors<T>? filtered;
    private LevelSearch<T>? search;

    private bool IsFiltered => isQuadratic && manifold.CurvedDirections == 0;

    private FilteredErrors<T> Filtered => filtered ??= new(manifold);

    /// <summary>The most bytes that solving takes, with the result but without the line.</summary>
    public long WorkingBytes(long length)
    {
        long Bytes(int numbers) => length * numbers * sizeof(double);
        long starts = length * sizeof(int);
        if (!jumps.IsPiecewiseConstant)
        {
            long links = IsFiltered ? 0 : Math.Min(length, Math.Max(LongestChain, (long)Math.Sqrt(MostWork(length))));
            return starts + Bytes(manifold.PointSize + 1) + links * iterated.BytesPerLink;
        }

        // The result is smaller than the dormant starts, and takes their place. The search adds a tangent line.
        return starts + (IsFiltered
            ? Bytes(DormantStarts<T>.NumbersPerStart(manifold.PointSize))
            : Bytes(DormantStarts<T>.NumbersPerStart(manifold.TangentSize) + manifold.TangentSize + 1)
                + length * BytesOfSearch);
    }

    public double[] Solve(Line line)
    {
        if (IsFiltered)
            return LineProgram.Solve(line, Filtered).Points;
        double[]? points = line.Weights.Length <= LongInterval || line.Price == 0 ? null
            : jumps.IsPiecewiseConstant ? SolveLongSegments(line)
            : isQuadratic ? SolveLongChains(line)
            : null;
        return points ?? LineProgram.Solve(line, iterated).Points;
    }

    private static double MostWork(long length) => LongInterval * LongInterval + ShortInterval * length;

    private static bool AreShort(Line line, IEnumerable<int> lengths) =>
        lengths.Sum(length => (double)length * length) <= MostWork(line.Weights.Length);

    private double[]? SolveLongSegments(Line line)
    {
        Segment[] segments = (search ??= new(manifold, data)).Partition(line);
        return AreShort(line, segments.Select(segment => segment.Length)) ? null : search.Fit(line, segments);
    }

    /// <summary>The filter is exact up to the curvature over the distance between a point and the chain.</summary>
    private double[]? SolveLongChains(Line line)
    {
        IEnumerable<(int Start, int End)> intervals = LineProgram.Intervals(LineProgram.Partition(line, Filtered));
        if (AreShort(line, intervals.Select(interval => interval.End - interval.Start)))
            return null;
        var points = new double[line.Points.Length];
        foreach ((int start, int end) in intervals)
            (end - start <= LongestChain ? iterated : (IntervalErrors)Filtered).Fit(line, start, end - 1, points);
        return points;
    }
}
