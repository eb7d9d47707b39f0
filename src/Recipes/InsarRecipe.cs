using Tessera.Imaging;
using Tessera.Imaging.Derived;
using Tessera.Recipes.Insar;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>
/// Second differences, which leave fringes alone, under the likelihood of speckle: magnitude times 1 − cos. The solver
/// starts such a model from the filtered fringes.
/// </summary>
internal sealed class InsarRecipe() : Recipe("insar")
{
    protected override string Data => "cosine";

    /// <summary>
    /// On real scenes local minima differ by a hundredth, and the error against the truth hardly falls beyond that.
    /// Holes and blurs hold their pixels more loosely, so they need a tighter tolerance.
    /// </summary>
    public override double Tolerance(Model model) => model.Data is DistanceData ? 1e-2 : 1e-3;

    public override string? Objection(IRestorable input, Model model) =>
        input.Manifold is not CircleSpec ? "is for phases"
        : !model.Regularizer.HasLocalSums ? $"does not go with {model.Regularizer.Name}"
        : !model.HasLocalSums ? "takes a blur as a kernel only"
        : null;

    public override void Run(IStageRunner job)
    {
        job.Iterate(Prepare(job));
        if (job.Commit() is not { } result)
            return;
        CountChange[] boxes = job.Map("counting residues", Residues.Pieces(job.Input.Size), new CountResidues(result));
        job.Report(boxes[0] with { Before = boxes.Sum(box => box.Before), After = boxes.Sum(box => box.After) });
    }

    public override IterateSpec Prepare(IStageRunner job)
    {
        bool hasMagnitudes = job.Input is ManifoldImage { Array.File.Info.Type.IsComplex: true };
        Transform weights =
            hasMagnitudes && !job.Problem.Model.Data.HoldsKnown ? new MagnitudeWeights() : Transform.None;
        Survey survey = job.Survey(job.Problem, weights);
        return new IterateSpec(job.WithAlpha(job.Problem, new ChooseInsarAlpha(job.Problem, weights)), weights, survey);
    }

    protected override RegularizerChoice Complete(RegularizerChoice asked) => asked with { Name = asked.Name ?? "tv2" };

    public override bool Suits(IRestorable input) => input.HoldsInterferogram;

    internal sealed record ChooseInsarAlpha(Problem Problem, Transform Weights) : MapTask<AlphaChoice>
    {
        public override AlphaChoice Run(Box box, TaskContext context)
        {
            var risk = new HeldOutPhases(Problem, Weights.On(context.Files), context.Cancellation);
            return AlphaSearch.Choose(Problem, risk, context.Threads, context.Cancellation);
        }
    }

    internal sealed record CountResidues(WrittenResult Result) : MapTask<CountChange>
    {
        public override CountChange Run(Box box, TaskContext context) =>
            new("residues", Residues.Of(context.Input, box).Total, Residues.Of(context.Files.Read(Result), box).Total);
    }
}
