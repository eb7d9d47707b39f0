namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The starts that the last interval of a signal may have. Each costs its base, which is the energy before it with the
/// price of the jump, plus the error of the interval from there.
/// </summary>
internal sealed class Candidates
{
    private int[] starts = new int[16];
    private double[] bases = new double[16], errors = new double[16];

    public int Count { get; private set; }

    public ReadOnlySpan<int> Starts => starts.AsSpan(0, Count);

    public ReadOnlySpan<double> Bases => bases.AsSpan(0, Count);

    public Span<double> Errors => errors.AsSpan(0, Count);

    public double Cost(int candidate) => bases[candidate] + errors[candidate];

    public void Add(int start, double cost)
    {
        if (Count == starts.Length)
        {
            Array.Resize(ref starts, 2 * Count);
            Array.Resize(ref bases, 2 * Count);
            Array.Resize(ref errors, 2 * Count);
        }

        (starts[Count], bases[Count], errors[Count]) = (start, cost, 0);
        Count++;
    }

    /// <summary>The last candidate takes the place of the one that is removed.</summary>
    public void Remove(int candidate)
    {
        Count--;
        (starts[candidate], bases[candidate], errors[candidate]) = (starts[Count], bases[Count], errors[Count]);
    }

    /// <summary>Returns the candidate of the least cost. Among equals it is the one that starts first.</summary>
    public int Best()
    {
        (int best, double least) = (Count - 1, double.PositiveInfinity);
        for (int i = 0; i < Count; i++)
        {
            if (Cost(i) < least || (Cost(i) == least && starts[i] < starts[best]))
                (best, least) = (i, Cost(i));
        }

        return best;
    }
}
