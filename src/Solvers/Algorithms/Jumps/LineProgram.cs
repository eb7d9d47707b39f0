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
    /// wherever base + error is the least. Without <paramref name="prunes"/>, all are equal to it.
    /// </summary>
    public abstract void Extend(Line line, int end, ReadOnlySpan<int> starts, ReadOnlySpan<double> bases, Span<double> errors, bool prunes);

    /// <summary>One candidate takes the place of another that is dropped.</summary>
    public virtual void Move(int from, int to)
    {
    }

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
        int length = line.Weights.Length, count = 0;
        (int[] starts, int[] bestStart, double[] bases, double[] errors) = (new int[length], new int[length], new double[length], new double[length]);
        double afterJump = 0;
        for (int end = 0; end < length; end++)
        {
            (starts[count], bases[count], errors[count]) = (end, afterJump, 0);
            count++;
            intervals.Extend(line, end, starts.AsSpan(0, count), bases.AsSpan(0, count), errors.AsSpan(0, count), prunes);
            (double least, bestStart[end]) = (double.PositiveInfinity, end);
            for (int i = 0; i < count; i++)
            {
                if (bases[i] + errors[i] < least || (bases[i] + errors[i] == least && starts[i] < bestStart[end]))
                    (least, bestStart[end]) = (bases[i] + errors[i], starts[i]);
            }

            // An interval costs at least as much as its parts. So a start that is worse than a jump here stays worse.
            afterJump = least + line.Price;
            for (int i = count - 1; prunes && i >= 0; i--)
            {
                if (bases[i] + errors[i] <= afterJump)
                    continue;
                count--;
                (starts[i], bases[i], errors[i]) = (starts[count], bases[count], errors[count]);
                intervals.Move(count, i);
            }
        }

        var points = new double[line.Points.Length];
        for (int end = length - 1; end >= 0; end = bestStart[end] - 1)
        {
            intervals.Fit(line, bestStart[end], end, points);
            Array.Fill(starts, bestStart[end], bestStart[end], end - bestStart[end] + 1);
        }

        return (points, starts);
    }
}
