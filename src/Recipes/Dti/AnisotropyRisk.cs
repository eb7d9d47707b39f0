using Tessera.Imaging.Values;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Dti;

/// <summary>
/// Stein's estimate of the error in the anisotropic part of the recipe's final result, relative to each tensor's size.
/// It cannot see what a small lesion or a thin tract loses. So α has a ceiling, at which total variation has just
/// flattened the noise.
/// </summary>
internal sealed class AnisotropyRisk : IRisk
{
    private const int MostVoxels = 5000, MostHalvings = 4;

    /// <summary>
    /// The ceiling is where the pulls of this many neighbours along each axis balance the data's, at the noise's
    /// distance.
    /// </summary>
    private const double BalancingPulls = 0.7;

    /// <summary>
    /// Relative noise beyond this raises the ceiling no further, because flattening it would flatten the anatomy too.
    /// </summary>
    private const double MostNoiseToFlatten = 0.08;

    /// <summary>
    /// The perturbation of the data, in units of the noise. A finite one averages over the kinks of total variation.
    /// </summary>
    private const double Nudge = 0.2;

    /// <summary>
    /// No scan has less relative noise than this. Such differences are the curvature of a clean image.
    /// </summary>
    private const double LeastNoise = 2e-3;

    private readonly double noise, nudge;
    private readonly double[] signs;

    public AnisotropyRisk(Problem problem, TensorSurvey survey, ShiftedTensors shifted)
    {
        int voxels = 0;
        List<Patch> blocks = [.. survey.TissueBlocks
            .TakeWhile(block => (voxels += block.Points.Length / 6) <= MostVoxels)
            .Select(block => shifted.Shift(block, survey.FittedNoise))];
        Patch sample = Sample.InARow(blocks, survey.Tiling);
        double distance = Math.Min(survey.Scales.RelativeNoise, MostNoiseToFlatten) * Math.Sqrt(6);
        double balanced =
            problem.Model.Data.Penalty.Slope(distance) * problem.Model.Regularizer.AlphaPerSlope(problem, distance);
        bool isClean = survey.Scales.RelativeNoise < LeastNoise || sample.Points.Length == 0;
        LikelyAlpha = isClean ? 0 : balanced / BalancingPulls;

        // The nudged tensors stay positive definite, however large the noise.
        (noise, nudge) = (survey.SureNoise, Math.Min(Nudge * survey.Scales.Noise, survey.Scales.Shift / 20));
        var random = new VoxelRandom(0, Int3.Zero);
        double[] nudged = [.. sample.Points];
        signs = new double[nudged.Length / 6 * Anisotropic.Dimensions];
        for (int i = 0; i < signs.Length; i++)
        {
            (int voxel, int dimension) = Math.DivRem(i, Anisotropic.Dimensions);
            signs[i] = random.Uniform() < 0.5 ? 1 : -1;
            for (int entry = 0; entry < 6; entry++)
                nudged[6 * voxel + entry] += nudge * signs[i] * Anisotropic.Basis[dimension][entry];
        }

        Doublings = (survey.FittedNoise is null ? -MostHalvings : -1, 0);
        Inputs = [sample, sample with { Points = nudged }];
    }

    public double LikelyAlpha { get; }

    /// <summary>
    /// The range of the search. It is narrow after a fit, because the estimate takes all voxels to be equally noisy,
    /// and so misses what the noisiest gain from the fit's weights.
    /// </summary>
    public (int Least, int Most) Doublings { get; }

    public Patch[] Inputs { get; }

    /// <summary>Σ (‖u − f‖² + 2σ²·div u)/(tr f)².</summary>
    public double Of(double[][] results)
    {
        double risk = 0;
        for (int i = 0; i < signs.Length; i++)
        {
            (int voxel, int dimension) = Math.DivRem(i, Anisotropic.Dimensions);
            double Part(double[] tensors) => Anisotropic.Coordinate(tensors.AsSpan(6 * voxel), dimension);
            double removed = Part(results[0]) - Part(Inputs[0].Points);
            double response = signs[i] * (Part(results[1]) - Part(results[0])) / nudge;
            double size = SymmetricTensor.Of(Inputs[0].Points.AsSpan(6 * voxel)).Trace;
            risk += (removed * removed + 2 * noise * noise * response) / (size * size);
        }

        return risk;
    }
}
