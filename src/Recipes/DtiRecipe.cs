using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Dti;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes;

/// <summary>
/// Total variation on <see cref="ShiftedTensors"/>, weighted by their precision, finds the smooth part of the anatomy.
/// Its eigenvalues are measured again, and then <see cref="RestoreTexture"/> gives back the fine part.
/// </summary>
internal sealed class DtiRecipe() : Recipe("dti")
{
    /// <summary>If more than this share of the tensors are far too large, the tissue may have been misjudged.</summary>
    private const double ManyGiants = 0.02;

    /// <summary>
    /// α is such that the data's pull at this many deviations of the noise balances that of one neighbour along each
    /// axis. For total variation in a volume, α is then a third of that distance. The texture filter adapts to each
    /// place afterwards, so a search for α gains nothing.
    /// </summary>
    private const double BalancedDeviations = 3.1;

    /// <summary>
    /// Noise that neighbours share is harder to flatten. α grows by this power of 1 + ρ for each axis.
    /// </summary>
    private const double CorrelationExponent = 0.2;

    /// <summary>
    /// No scan has less relative noise than this. Such differences are the curvature of a clean image.
    /// </summary>
    private const double LeastNoise = 2e-3;

    /// <summary>Fluid has at least this many times the tissue's MD.</summary>
    private const double FluidFactor = 2;

    public override bool RestoresAnisotropy => true;

    public override bool UsesNoise => true;

    public override int Revision => 2;

    /// <summary>
    /// On two real scans, FA then differs from the minimum's by a few hundredths of its standard error.
    /// </summary>
    public override double ShareOfNoise => 0.1;

    public override string[] Maps => RestoreTexture.MapNames;

    public override string? Objection(IRestorable input, Model model) =>
        input.Manifold.MatrixSize != 3 || input.ManifoldName != ValueKind.Spd.Name ? "is for 3x3 tensors"
        : model.Data.HoldsKnown || !model.Data.IsPointwise ? "is for denoising and fitting"
        : model.Regularizer.Counts ? "would undo the exact jumps and zeros of this regulariser"
        : null;

    public override IterateSpec Prepare(IStageRunner job)
    {
        // One process fits all voxels at once on all its threads. A node fits only those that it comes to read.
        if (job is { IsLocal: true, Input: FittedScan scan })
            job.Map("fitting", scan.Scan.Array.PiecesToGather, new FitVoxels());

        TissueScales tissue = job.Input is FittedScan { TensorNoise: { } noise } fitted
            ? new TissueScales(fitted.Diffusivity, noise)
            : job.Once("sampling", new MeasureTissue());
        var shifted = new ShiftedTensors(tissue);
        Problem problem = job.Problem with { Remeasurement = shifted.Scales };
        Survey survey = job.Survey(problem, shifted);
        WarnOf(tissue, job);
        return new IterateSpec(job.WithAlpha(problem, () => AlphaFor(problem, tissue.Noise)), shifted, survey)
        {
            Filter = new RestoreTexture(tissue),
            Tissue = new TissueClasses(Rounding.ToTwoDigits(FluidFactor * tissue.Diffusivity)),
        };
    }

    public override bool Suits(IRestorable input) => input.HoldsDiffusionTensors;

    private static AlphaChoice AlphaFor(Problem problem, TensorNoise noise)
    {
        double relative = problem.Remeasurement!.RelativeNoise, distance = BalancedDeviations * relative;
        for (int axis = 0; axis < 3; axis++)
            distance *= Math.Pow(1 + Math.Max(0, noise.Correlation(axis, lag: 1)), CorrelationExponent);
        return AlphaChoice.Near(relative < LeastNoise ? 0 : AlphaSearch.Balancing(problem, distance));
    }

    private static void WarnOf(TissueScales tissue, IStageRunner job)
    {
        if (tissue is { Differences: null, Noise.OfAnisotropy: 0 })
            job.Warn("Too few tensors lie side by side to measure their noise, so it is taken to be zero.");
        if (tissue.GiantShare > ManyGiants)
        {
            job.Warn(
                $"About {100 * tissue.GiantShare:f0} % of the tensors are far larger than the tissue's, and count as " +
                "damaged. Give a mask, or use the recipe plain if they are data.");
        }
    }

    internal sealed record FitVoxels : MapTask<bool>
    {
        public override bool Run(Box box, TaskContext context)
        {
            ((FittedScan)context.Input).FitPieces(box);
            return true;
        }
    }

    internal sealed record MeasureTissue : MapTask<TissueScales>
    {
        public override TissueScales Run(Box box, TaskContext context) =>
            TensorSurvey.Of(context.Input, context.Cancellation);
    }
}
