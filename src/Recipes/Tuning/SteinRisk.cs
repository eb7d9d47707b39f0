using System.Runtime.CompilerServices;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Recipes.Tuning;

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
    /// A result that jumps with its data has no derivative, and at the ties of quantised data it is misleading. With a
    /// nudge this large, to either side, the estimate is the coupled bootstrap: that of the risk under slightly more
    /// noise, which holds for any estimator.
    /// </summary>
    private const double LargeNudge = 0.5;

    /// <summary>Noise below this is the rounding of float64.</summary>
    private const double Rounding = 1e-13;

    private readonly PointArrays geometry;
    private readonly double[] targets, nudges;

    private readonly bool isTwoSided;

    public SteinRisk(Problem problem, NoiseSurvey survey)
    {
        (Patch sample, ManifoldSpec manifold) = (survey.Outliers.Input, problem.Manifold);
        (geometry, targets, Warnings) = (PointArrays.Of(manifold), survey.Outliers.Mended.Points, survey.Warnings);
        bool isRobust = Outliers.IsRobust(problem.Model);
        double noise = survey.Noise.Sigma * Math.Sqrt(manifold.Dimension);
        double distance = Math.Sqrt(noise * noise + survey.Outliers.TypicalSquare);
        double scale = manifold.IsVectorSpace && targets.Length > 0 ? targets.Max(Math.Abs) : 1;
        bool isClean = (isRobust ? distance : noise) <= Rounding * scale;
        LikelyAlpha = isClean ? 0 : AlphaSearch.Balancing(problem, distance);
        Refinements = isRobust ? 2 : 2 * survey.Noise.MeasuredVoxels < survey.Outliers.Marks.Length ? 1 : 0;

        isTwoSided = problem.Model.Regularizer.Counts || survey.Noise.IsCoarse;
        nudges = Probe.Of(sample, manifold.Coordinates, survey.Noise, Nudge);
        Patch Moved(double[] by) => sample with { Points = geometry.Exp(sample.Points, by) };
        Inputs = [isTwoSided ? Moved(Array.ConvertAll(nudges, nudge => -nudge)) : sample, Moved(nudges)];
    }

    public double LikelyAlpha { get; }

    /// <summary>
    /// The parabola misses by more where the risk has a steep side: where outliers begin to survive a robust data term,
    /// or where most of the sample is free of noise.
    /// </summary>
    public int Refinements { get; }

    public IReadOnlyList<string> Warnings { get; }

    public Patch[] Inputs { get; }

    private double Nudge => isTwoSided ? LargeNudge : SmallNudge;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Of(double[][] results)
    {
        (double[] first, double[] second) = (geometry.Logs(targets, results[0]), geometry.Logs(targets, results[1]));
        (double risk, double step) = (0, isTwoSided ? 2 * Nudge : Nudge);
        for (int i = 0; i < first.Length; i++)
        {
            double square = isTwoSided ? (first[i] * first[i] + second[i] * second[i]) / 2 : first[i] * first[i];
            risk += square + 2 * nudges[i] / Nudge * (second[i] - first[i]) / step;
        }

        return risk;
    }
}
