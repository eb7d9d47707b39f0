using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Algorithms;

/// <summary>A signal to be cut into intervals: Σ weight·φ(d) to its points, plus, between neighbours, min(Stiffness·ψ(d), Price).</summary>
/// <param name="Points">One after another. A hole has its first guess, and weight 0.</param>
/// <param name="Weights">One per point.</param>
/// <param name="Price">Of a jump.</param>
/// <param name="Stiffness">Infinite for Potts, whose intervals are constant.</param>
internal sealed record Line(double[] Points, double[] Weights, double Price, double Stiffness);

/// <summary>The least energies ε of the intervals that end at one place, for a list of candidate starts.</summary>
internal abstract class IntervalErrors
{
    /// <summary>
    /// Moves the end on by one; the last candidate is new. Afterwards each error is at most its interval's ε, and equal to it
    /// wherever base + error is the least. Without <paramref name="prunes"/>, all are equal to it. With it, this
    /// may also remove candidates that cannot be the best now, and add them again when they can.
    /// </summary>
    public abstract void Extend(Line line, int end, Candidates candidates, bool prunes);

    public virtual void Remove(Candidates candidates, int candidate) => candidates.Remove(candidate);

    /// <summary>Writes the minimiser on the interval from start to end, inclusive, into its place in the result.</summary>
    public abstract void Fit(Line line, int start, int end, double[] result);
}

/// <summary>
/// The dynamic program for the Potts and Mumford–Shah problems on a signal: (25) of Holler and Weinmann,
/// "Non-smooth variational regularization for processing manifold-valued data".
/// </summary>
internal static class LineProgram
{
    /// <summary>Returns the minimiser, and for each point the start of its interval.</summary>
    public static (double[] Points, int[] Starts) Solve(Line line, IntervalErrors intervals, bool prunes = true)
    {
        int[] starts = Partition(line, intervals, prunes);
        SpentBuffers.ReclaimIfDue();
        var points = new double[line.Points.Length];
        foreach ((int start, int end) in Intervals(starts))
            intervals.Fit(line, start, end - 1, points);
        return (points, starts);
    }

    /// <summary>Returns for each point the start of its interval in the minimiser.</summary>
    [MethodImpl(Jit.Kernel)]
    public static int[] Partition(Line line, IntervalErrors intervals, bool prunes = true)
    {
        (var starts, var candidates, double afterJump) = (new int[line.Weights.Length], new Candidates(), 0);
        for (int end = 0; end < starts.Length; end++)
        {
            candidates.Add(end, afterJump);
            intervals.Extend(line, end, candidates, prunes);
            int best = candidates.Best();
            (starts[end], afterJump) = (candidates.Starts[best], candidates.Cost(best) + line.Price);

            // An interval costs at least as much as its parts. So a start that is worse than a jump here stays worse.
            // If jumps are free, no start is ever better than a jump.
            for (int i = candidates.Count - 1; prunes && i >= 0; i--)
            {
                if (candidates.Cost(i) > afterJump || line.Price == 0)
                    intervals.Remove(candidates, i);
            }
        }

        foreach ((int start, int end) in Intervals(starts))
            Array.Fill(starts, start, start, end - start);
        return starts;
    }

    /// <summary>Follows the starts back from the end of the signal. The end of an interval is exclusive.</summary>
    public static IEnumerable<(int Start, int End)> Intervals(int[] starts)
    {
        for (int end = starts.Length; end > 0; end = starts[end - 1])
            yield return (starts[end - 1], end);
    }
}
