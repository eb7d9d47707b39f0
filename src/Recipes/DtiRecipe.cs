using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Dti;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>
/// Total variation on <see cref="ShiftedTensors"/> finds the directions, and then the eigenvalues are measured again.
/// </summary>
internal sealed class DtiRecipe() : Recipe("dti")
{
    /// <summary>If more than this share of the tensors are far too large, the tissue may have been misjudged.</summary>
    private const double ManyGiants = 0.02;

    public override bool RestoresAnisotropy => true;

    public override string? Objection(IRestorable input, Model model) =>
        input.Manifold.MatrixSize != 3 || input.ManifoldName != ValueKind.Spd.Name ? "is for 3x3 tensors"
        : model.Data.HoldsKnown || !model.Data.IsPointwise ? "is for denoising and fitting"
        : model.Regularizer.Counts ? "would undo the exact jumps and zeros of this regulariser"
        : null;

    public override IterateSpec Prepare(IStageRunner job)
    {
        // One process fits all voxels at once on all its threads. A node fits only those that it comes to read.
        if (job is { IsLocal: true, Input: FittedScan scan })
            job.Map("fitting", scan.Scan.Array.Pieces, new FitVoxels());

        TissueScales tissue = job.Once("sampling", new MeasureTissue());
        var shifted = new ShiftedTensors(tissue.Scales, tissue.LargestSize);
        Problem problem = job.Problem with { Remeasurement = tissue.Scales };
        Survey survey = job.Survey(problem, shifted);
        WarnOf(tissue, job);
        return new IterateSpec(job.WithAlpha(problem, new ChooseDtiAlpha(problem, shifted)), shifted, survey);
    }

    public override bool Suits(IRestorable input) => input.HoldsDiffusionTensors;

    private static void WarnOf(TissueScales tissue, IStageRunner job)
    {
        if (!tissue.HasMeasuredNoise)
            job.Warn("Too few tensors lie side by side to measure their noise, so it is taken to be zero.");
        if (tissue.GiantShare > ManyGiants)
        {
            job.Warn(
                $"About {100 * tissue.GiantShare:f0} % of the tensors are far larger than the tissue's, and count as " +
                "damaged. Give a mask, or use the recipe plain if they are data.");
        }
    }

    /// <summary>The fields are those of a <see cref="TensorSurvey"/>.</summary>
    internal sealed record TissueScales(
        Remeasurement Scales, double LargestSize, bool HasMeasuredNoise, double GiantShare);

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
        public override TissueScales Run(Box box, TaskContext context)
        {
            TensorSurvey survey = context.Files.Cached(() => TensorSurvey.Of(context.Input, context.Cancellation));
            return new TissueScales(survey.Scales, survey.LargestSize, survey.HasMeasuredNoise, survey.GiantShare);
        }
    }

    internal sealed record ChooseDtiAlpha(Problem Problem, ShiftedTensors Shifted) : MapTask<AlphaChoice>
    {
        public override AlphaChoice Run(Box box, TaskContext context)
        {
            TensorSurvey survey = context.Files.Cached(() => TensorSurvey.Of(context.Input, context.Cancellation));
            var risk = new AnisotropyRisk(Problem, survey, Shifted);
            return AlphaSearch.Choose(Problem, risk, context.Threads, context.Cancellation);
        }
    }
}
