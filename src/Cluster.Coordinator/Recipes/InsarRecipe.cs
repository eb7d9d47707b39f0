using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Recipes;

/// <summary>
/// Second differences, which leave fringes alone, under the likelihood of speckle: magnitude times 1 − cos. The solver
/// starts such a model from the filtered fringes.
/// </summary>
internal sealed class InsarRecipe() : Recipe("insar")
{
    public override string Data => "cosine";

    /// <summary>
    /// On real scenes local minima differ by a hundredth, and the error against the truth hardly falls further. Holes and blurs
    /// hold their pixels more loosely.
    /// </summary>
    public override double Tolerance(Model model) => model.Data is DistanceData ? 1e-2 : 1e-3;

    public override string? Objection(IRestorable input, Model model) =>
        input.Manifold is not CircleSpec ? "is for phases"
        : !model.Regularizer.HasLocalSums ? $"does not go with {model.Regularizer.Name}"
        : !model.HasLocalSums ? "takes a blur as a kernel only"
        : null;

    public override RegularizerChoice Complete(RegularizerChoice asked) => asked with { Name = asked.Name ?? "tv2" };

    public override Arrangement Arrange(Problem problem, IRestorable input, CancellationToken cancellation)
    {
        bool isWeighted = input is ManifoldImage { Array.File.Info.Type.IsComplex: true } && !problem.Model.Data.HoldsKnown;
        return new Arrangement(problem, isWeighted ? new MagnitudeWeights() : Lens.None, []);
    }

    public override AlphaChoice ChooseAlpha(Arrangement arranged, IRestorable input, int threads, CancellationToken cancellation) =>
        AlphaSearch.Choose(
            arranged.Problem, new HeldOutPhases(arranged.Problem, arranged.Lens.On(input), cancellation), threads, cancellation);

    protected override bool Suits(IRestorable input) => input.HoldsInterferogram;
}
