using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using Tessera.Solvers.Fitting;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Looks for a noise floor above the Rician one. The root of the summed squares of L coils has E[S²] = A² + 2Lσ², and
/// the fit takes off only the floor of one coil. Weak signals then seem stronger, which lowers MD and FA.
/// </summary>
internal static class HighFloor
{
    /// <summary>Fewer coils than this are within the errors of the estimates.</summary>
    private const double FewestCoils = 1.7;

    /// <summary>A floor is warned of if it lowers the typical weighted signal's logarithm by this much.</summary>
    private const double LeastBias = 0.01;

    /// <summary>The tissue's estimate must be this many of its standard errors.</summary>
    private const double LeastErrors = 6;

    private const int FewestInAir = 100;

    public static string? WarningFor(Scan scan, RobustFit fit, TissueSample sample, List<double[]> unmasked)
    {
        double sigma = fit.Noise.Sigma;
        double[] amplitudes = fit.Amplitudes(sample.Signals);
        double coils = InAir(scan, unmasked, sigma) ?? InTissue(fit, sample.Signals, amplitudes);
        double typical = ArrayStatistics.MedianInplace(amplitudes);
        return !(coils >= FewestCoils && (coils - 1) * sigma * sigma > LeastBias * typical * typical) ? null
            : $"The noise floor is about {Math.Sqrt(coils):f1} times as high as Rician noise has it, as when the " +
            "squares of several coils are summed. Only the Rician floor was taken off, so MD and FA may be too low. " +
            "Take the floor off first, or combine the coils by their sensitivities.";
    }

    /// <summary>
    /// In air, S²/2σ² has the gamma distribution of shape L, so L is the squared mean of S² over its variance. That
    /// holds for the air's own σ. If the tissue's is larger, the floor matters less. Returns null without air.
    /// </summary>
    private static double? InAir(Scan scan, List<double[]> voxels, double sigma)
    {
        (double ceiling, int[] lowest) = (Air.Ceiling(scan.Table, voxels), scan.Table.Shells()[0]);
        (double Mean, double Variance)[] squares =
        [
            .. voxels.Where(voxel => Air.RootMeanSquare(voxel, lowest) < ceiling / 2)
                .Select(voxel => ArrayStatistics.MeanVariance(Array.ConvertAll(voxel, signal => signal * signal))),
        ];
        return squares.Length < FewestInAir ? null : Statistics.Median(
            squares.Select(own => Math.Min(own.Mean * own.Mean / own.Variance, own.Mean / (2 * sigma * sigma))));
    }

    /// <summary>
    /// Each further coil adds σ²/A to a signal. The part of that which no tensor can explain is left in the residuals,
    /// and a regression finds it. Crossing fibres leave the same pattern, so the estimate is dropped if some signals
    /// lie far below the floor that it claims.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double InTissue(RobustFit fit, double[] signals, double[] amplitudes)
    {
        double sigma = fit.Noise.Sigma;
        (var expected, var lifted) = (new double[signals.Length], new double[signals.Length]);
        for (int i = 0; i < signals.Length; i++)
        {
            // Adding 0 times the signal keeps a missing one NaN, so that all three fits leave it out.
            expected[i] = Math.Sqrt(amplitudes[i] * amplitudes[i] + sigma * sigma) + 0 * signals[i];
            lifted[i] = expected[i] + sigma * sigma / expected[i];
        }

        (double[] residuals, double[] without, double[] with) =
            (fit.Residuals(signals), fit.Residuals(expected), fit.Residuals(lifted));
        (double products, double squares) = (0, 0);
        for (int i = 0; i < signals.Length; i++)
        {
            double pattern = with[i] - without[i], residual = Math.Clamp(residuals[i], -4 * sigma, 4 * sigma);
            if (double.IsFinite(pattern * residual))
                (products, squares) = (products + pattern * residual, squares + pattern * pattern);
        }

        // Pure noise of L coils seldom falls more than 2σ below √(2L)·σ.
        double coils = 1 + products / squares, floor = (Math.Sqrt(2 * coils) - 2) * sigma;
        bool isContradicted = signals.Count(signal => signal < floor) > 0.002 * signals.Length;
        return products > LeastErrors * sigma * Math.Sqrt(squares) && !isContradicted ? coils : 1;
    }
}
