using System.Runtime.CompilerServices;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Values;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Recipes;

/// <summary>
/// Total variation on <see cref="ShiftedTensors"/> for the directions, and then the eigenvalues measured again.
/// </summary>
internal sealed class DtiRecipe() : Recipe("dti")
{
    /// <summary>More damage than this share by size alone means that the tissue may have been misjudged.</summary>
    private const double ManyGiants = 0.02;

    private readonly ConditionalWeakTable<IRestorable, TensorSurvey> surveys = [];

    public override string? Objection(IRestorable input, Model model) =>
        input.Manifold.MatrixSize != 3 || input.ManifoldName != ValueKind.Spd.Name ? "is for 3x3 tensors"
        : model.Data.HoldsKnown || !model.Data.IsPointwise ? "is for denoising and fitting"
        : model.Regularizer.Counts ? "would undo the exact jumps and zeros of this regulariser"
        : null;

    public override Arrangement Arrange(Problem problem, IRestorable input, CancellationToken cancellation)
    {
        TensorSurvey survey = SurveyOf(input, cancellation);

        List<string> warnings = [];
        if (!survey.HasMeasuredNoise)
            warnings.Add("Too few tensors lie side by side to measure their noise, so it is taken to be zero.");
        if (survey.GiantShare > ManyGiants)
        {
            warnings.Add(
                $"About {100 * survey.GiantShare:f0} % of the tensors are far larger than the tissue's, and count as damaged. " +
                "Give a mask, or use the recipe plain if they are data.");
        }

        var shifted = new ShiftedTensors(survey.Scales, survey.LargestSize);
        return new Arrangement(problem with { Remeasurement = survey.Scales }, shifted, [.. warnings]);
    }

    public override AlphaChoice ChooseAlpha(Arrangement arranged, IRestorable input, int threads, CancellationToken cancellation)
    {
        var risk = new AnisotropyRisk(arranged.Problem, SurveyOf(input, cancellation), (ShiftedTensors)arranged.Lens);
        return AlphaSearch.Choose(arranged.Problem, risk, threads, cancellation);
    }

    protected override bool Suits(IRestorable input) => input.HoldsDiffusionTensors;

    private TensorSurvey SurveyOf(IRestorable input, CancellationToken cancellation) =>
        surveys.GetValue(input, _ => TensorSurvey.Of(input, cancellation));
}
