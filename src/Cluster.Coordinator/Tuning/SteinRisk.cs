using System.Runtime.CompilerServices;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Coordinator.Tuning;

/// <summary>
/// Stein's unbiased estimate Σ d²(uᵢ, fᵢ) + 2·tr(Σ·∂u/∂f), for noise of covariance Σ. The trace comes from the result's
/// response to one fixed random nudge of the data, in the tangent spaces at the data. An outlier gets no nudge, and
/// its likely value stands for its fᵢ.
/// </summary>
internal sealed class SteinRisk : IRisk
{
    /// <summary>The nudge, in units of σ. A finite one averages over the kinks of total variation.</summary>
    private const double SmallNudge = 0.2;

    /// <summary>
    /// A result that jumps with its data has no derivative. With a nudge this large, to either side, the estimate is
    /// the coupled bootstrap: that of the risk under slightly more noise, which holds for any estimator.
    /// </summary>
    private const double LargeNudge = 0.5;

    /// <summary>Noise below this is the rounding of float64.</summary>
    private const double Rounding = 1e-13;

    private readonly PointArrays geometry;
    private readonly double[] targets, nudges;

    /// <summary>The step from the first input to the second, in units of σ.</summary>
    private readonly double step;

    private readonly bool isTwoSided;

    public SteinRisk(Problem problem, NoiseSurvey survey)
    {
        (Patch sample, ManifoldSpec manifold) = (survey.Outliers.Input, problem.Manifold);
        (geometry, targets, Warnings) = (PointArrays.Of(manifold), survey.Outliers.Mended.Points, survey.Warnings);
        double distance = Math.Sqrt(manifold.Dimension * Math.Pow(survey.Noise.Sigma, 2) + survey.Outliers.TypicalSquare);
        bool isClean = distance <= Rounding * (manifold.IsVectorSpace && targets.Length > 0 ? targets.Max(Math.Abs) : 1);
        LikelyAlpha = isClean
            ? 0
            : problem.Model.Data.Penalty.Slope(distance) * problem.Model.Regularizer.AlphaPerSlope(problem, distance);
        Refinements = Outliers.IsRobust(problem.Model) ? 2 : 2 * survey.Noise.MeasuredVoxels < survey.Outliers.Marks.Length ? 1 : 0;

        isTwoSided = problem.Model.Regularizer.Counts;
        step = isTwoSided ? 2 * LargeNudge : SmallNudge;
        nudges = Probe.Of(sample, manifold.Coordinates, survey.Noise, isTwoSided ? LargeNudge : SmallNudge);
        Patch Moved(double[] by) => sample with { Points = geometry.Exp(sample.Points, by) };
        Inputs = [isTwoSided ? Moved(Array.ConvertAll(nudges, nudge => -nudge)) : sample, Moved(nudges)];
    }

    public double LikelyAlpha { get; }

    /// <summary>Under a robust data term, the error has a steep side where outliers begin to survive.</summary>
    public int Refinements { get; }

    public IReadOnlyList<string> Warnings { get; }

    public Patch[] Inputs { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Of(double[][] results)
    {
        (double[] first, double[] second) = (geometry.Logs(targets, results[0]), geometry.Logs(targets, results[1]));
        (double risk, double nudge) = (0, isTwoSided ? LargeNudge : SmallNudge);
        for (int i = 0; i < first.Length; i++)
        {
            double square = isTwoSided ? (first[i] * first[i] + second[i] * second[i]) / 2 : first[i] * first[i];
            risk += square + 2 * nudges[i] / nudge * (second[i] - first[i]) / step;
        }

        return risk;
    }
}
