using MathNet.Numerics.Statistics;
using Tessera.Imaging.Diffusion;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Recognises the air in a sample of a scan. Air is dark, and its signal does not fall with b. White matter is dark
/// beside fluid too, but its signal falls.
/// </summary>
internal static class Air
{
    /// <summary>Noise seldom exceeds this many times its root mean square.</summary>
    private const double NoiseRange = 3;

    /// <summary>With less than this share of the sample, dark voxels that do not fall are tissue and chance.</summary>
    private const double LeastShare = 0.05;

    /// <summary>Returns the unweighted signal up to which a voxel may be air, or 0 if the sample has no air.</summary>
    /// <param name="table">The scan's table.</param>
    /// <param name="voxels">The signals of each voxel.</param>
    public static double Ceiling(GradientTable table, IReadOnlyList<double[]> voxels)
    {
        List<int[]> shells = table.Shells();
        (double Low, double High)[] levels =
        [
            .. voxels.Select(voxel => (Low: RootMeanSquare(voxel, shells[0]), High: RootMeanSquare(voxel, shells[^1])))
                .Where(level => double.IsFinite(level.Low + level.High)),
        ];

        // The mean that is weighted by the signal stays near the tissue's, however much air there is.
        double dark = levels.Sum(level => level.Low * level.Low) / levels.Sum(level => level.Low) / 2;

        // A tenth is allowed for noise. Even fixed tissue loses more than that at b = 1000.
        List<double> floors =
            [.. levels.Where(level => level.Low <= dark && level.High >= 0.9 * level.Low).Select(level => level.High)];
        return floors.Count > LeastShare * voxels.Count ? NoiseRange * Statistics.Median(floors) : 0;
    }

    /// <summary>The root mean square of those of some signals that are finite, or NaN if none is.</summary>
    public static double RootMeanSquare(double[] signals, int[] images)
    {
        (double squares, int count) = (0, 0);
        foreach (int k in images)
        {
            if (double.IsFinite(signals[k]))
                (squares, count) = (squares + signals[k] * signals[k], count + 1);
        }

        return Math.Sqrt(squares / count);
    }
}
