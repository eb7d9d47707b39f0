using System.Numerics;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>The rows of a <see cref="SparseOperator"/>, coloured so that no two of a colour share a column.</summary>
internal sealed class SparseRows
{
    private readonly double[] entries;
    private readonly int[] starts;

    public SparseRows(SparseOperator matrix, Int3 size)
    {
        entries = matrix.Entries.Values;
        starts = new int[(int)entries[^3] + 2];
        for (int entry = 0; entry < entries.Length / 3; entry++)
            starts[(int)entries[3 * entry] + 1] = entry + 1;
        var taken = new BigInteger[size.Volume];
        List<List<(int, int[])>> colours = [];
        for (int row = 0; row < starts.Length - 1; row++)
        {
            int[] columns = [.. Enumerable.Range(starts[row], starts[row + 1] - starts[row]).Select(entry => (int)entries[3 * entry + 1])];
            int colour = (int)BigInteger.TrailingZeroCount(columns.Aggregate(BigInteger.Zero, (all, column) => all | taken[column]) + 1);
            Array.ForEach(columns, column => taken[column] |= BigInteger.One << colour);
            if (colour == colours.Count)
                colours.Add([]);
            colours[colour].Add((row, [matrix.Measured is null ? row : columns[0], .. columns]));
            Longest = Math.Max(Longest, columns.Length);
        }

        Colours = [.. colours.Select(groups => new ListedGroups(Box.Of(size), groups, Longest + 1))];
    }

    public int Longest { get; }

    public ListedGroups[] Colours { get; }

    /// <summary>Multiplies row j by each lane's j-th weight.</summary>
    public void ScaleByWeights<T>(Batch<T> batch, Block<T> weights) where T : unmanaged, ILanes<T>
    {
        ReadOnlySpan<int> rows = batch.Notes;
        for (int lane = 0; lane < rows.Length; lane++)
            for (int first = starts[rows[lane]], entry = first; entry < starts[rows[lane] + 1]; entry++)
                weights.Row(entry - first)[lane] *= entries[3 * entry + 2];
    }
}
