using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Checks;

/// <summary>A change to the vectors of a gradient table. It reorders their parts, and then reverses one.</summary>
/// <param name="Order">For each new part, the old part that it is taken from.</param>
/// <param name="Reversed">The new part whose sign changes, or null.</param>
internal sealed record AxisCorrection(Int3 Order, int? Reversed)
{
    private const string Names = "xyz";

    /// <summary>
    /// All 23 changes, from the simplest. The vectors g and −g measure the same, so reversing two parts is the same as
    /// reversing the third.
    /// </summary>
    public static IEnumerable<AxisCorrection> All => Reordering.Permutations
        .SelectMany(order => new int?[] { null, 0, 1, 2 }.Select(reversed => new AxisCorrection(order, reversed)))
        .OrderBy(correction => correction.Moved.Length + (correction.Reversed is null ? 0 : 1))
        .Skip(1);

    /// <summary>Takes an old vector to the new one.</summary>
    public Matrix<double> Matrix =>
        Matrix<double>.Build.Dense(3, 3, (row, column) => column != Order[row] ? 0 : row == Reversed ? -1 : 1);

    private int[] Moved => [.. Enumerable.Range(0, 3).Where(axis => Order[axis] != axis)];

    /// <summary>Such as "reverse x" or "swap x and y, then reverse z".</summary>
    public override string ToString()
    {
        string? reordering = Moved switch
        {
            [] => null,
            [var first, var second] => $"swap {Names[first]} and {Names[second]}",
            _ => $"replace x, y, z by {Names[Order.X]}, {Names[Order.Y]}, {Names[Order.Z]}",
        };
        string? reversal = Reversed is { } axis ? $"reverse {Names[axis]}" : null;
        return string.Join(", then ", new[] { reordering, reversal }.OfType<string>());
    }
}
