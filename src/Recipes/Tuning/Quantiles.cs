using System.Runtime.CompilerServices;
using MathNet.Numerics.Distributions;

namespace Tessera.Recipes.Tuning;

/// <summary>Order statistics. They reorder their input, and return NaN if it is empty.</summary>
internal static class Quantiles
{
    public static double Median(Span<double> values) => At(values, 0.5);

    /// <summary>
    /// If lengths are so coarsely quantised that many equal their median, quantiles say little. This is then their root
    /// mean square, without those of edges; otherwise null.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double? RootMeanSquareIfCoarse(Span<double> lengths)
    {
        const double Rounding = 1e-4, ManyTies = 0.1, LongestOfNoise = 5.5;
        (double median, double squares, int count, int ties) = (Median(lengths), 0, 0, 0);
        foreach (double length in lengths)
        {
            ties += Math.Abs(length - median) < Rounding * median ? 1 : 0;
            if (length < LongestOfNoise * median)
                (squares, count) = (squares + length * length, count + 1);
        }

        return ties > 1 + ManyTies * lengths.Length ? Math.Sqrt(squares / count) : null;
    }

    public static double At(Span<double> values, double share) =>
        values.IsEmpty ? double.NaN : Select(values, (int)(share * values.Length));

    /// <summary>
    /// The σ of Gaussian vectors whose lengths these would be, by the fifth of them around a quantile. Its mean does
    /// not jump on quantised data, as one value would.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Sigma(Span<double> lengths, double share, int dimension)
    {
        if (lengths.IsEmpty)
            return double.NaN;
        (int first, int last) = ((int)((share - 0.1) * lengths.Length), (int)((share + 0.1) * lengths.Length));
        Select(lengths, last);
        Select(lengths[..(last + 1)], first);
        double sum = 0;
        foreach (double length in lengths[first..(last + 1)])
            sum += length;
        return sum / (last + 1 - first) / OfChi(share, dimension);
    }

    /// <summary>
    /// Returns a quantile of the length of a standard normal vector, by Wilson and Hilferty's approximation.
    /// </summary>
    public static double OfChi(double share, int dimension)
    {
        double variance = 2.0 / (9 * dimension);
        return Math.Sqrt(dimension * Math.Pow(1 - variance + Normal.InvCDF(0, 1, share) * Math.Sqrt(variance), 3));
    }

    /// <summary>Hoare's selection: the value of this rank goes to its place, with none larger before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Select(Span<double> values, int rank)
    {
        for (int low = 0, high = values.Length - 1; low < high;)
        {
            (double pivot, int up, int down) = (values[rank], low, high);
            while (up <= down)
            {
                while (values[up] < pivot)
                    up++;
                while (pivot < values[down])
                    down--;
                if (up > down)
                    break;
                (values[up], values[down]) = (values[down], values[up]);
                (up, down) = (up + 1, down - 1);
            }

            (low, high) = (down < rank ? up : low, rank < up ? down : high);
        }

        return values[rank];
    }
}
