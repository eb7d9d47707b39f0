using System.Runtime.CompilerServices;

namespace Tessera.Recipes.Tuning;

/// <summary>The size of DxxDyy f in a sample.</summary>
/// <param name="Sigma">The σ of white noise that would explain the small differences.</param>
/// <param name="Unevenness">
/// How many times larger the large ones make it: 1 for Gaussian noise, 0.7 for a wave and 2 to 4 for photographs.
/// </param>
/// <param name="Count">How many differences there are.</param>
internal sealed record MixedDifferences(double Sigma, double Unevenness, int Count)
{
    private const int Fewest = 100;

    public static MixedDifferences Unknown { get; } = new(double.NaN, double.NaN, 0);

    public bool IsEven => Unevenness is > 0.8 and < 1.3;

    /// <summary>
    /// The second difference along an axis is log(a) + log(b) at the voxel between them. That across takes these
    /// vectors as they are: neighbours' tangent spaces are nearly the same. Each multiplies σ by √6.
    /// A signal has −1 for the axis across.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MixedDifferences Of(Stencils stencils, int along, int lag, int across, int lagAcross)
    {
        int[][] rows = stencils.Rows(along, 3, lag);
        double[] centres = stencils.Points(rows[1]);
        double[] back = stencils.Geometry.Logs(centres, stencils.Points(rows[0]));
        double[] forth = stencils.Geometry.Logs(centres, stencils.Points(rows[2]));
        (int width, int found) = (back.Length / Math.Max(1, rows[1].Length), 0);
        var starts = new int[stencils.Places.Length];
        Array.Fill(starts, -1);
        for (int row = 0; row < rows[1].Length; row++)
            starts[rows[1][row]] = row * width;

        int[][] groups = across < 0 ? [rows[1]] : stencils.Rows(across, 3, lagAcross);
        double[] weights = across < 0 ? [1 / Math.Sqrt(6)] : [1.0 / 6, -2.0 / 6, 1.0 / 6];
        var lengths = new double[groups[0].Length];
        for (int group = 0; group < lengths.Length; group++)
        {
            double squares = 0;
            for (int k = 0; k < width; k++)
            {
                double sum = 0;
                for (int i = 0; i < weights.Length; i++)
                {
                    int start = starts[groups[i][group]];
                    sum += start < 0 ? double.NaN : weights[i] * (back[start + k] + forth[start + k]);
                }

                squares += sum * sum;
            }

            if (width > 0 && !double.IsNaN(squares))
                lengths[found++] = Math.Sqrt(squares);
        }

        if (found < Fewest)
            return Unknown;
        double low = Quantiles.Sigma(lengths.AsSpan(0, found), 0.3, stencils.Manifold.Dimension);
        double high = Quantiles.Sigma(lengths.AsSpan(0, found), 0.75, stencils.Manifold.Dimension);
        return new MixedDifferences(low, high / low, found);
    }
}
