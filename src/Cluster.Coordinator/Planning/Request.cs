using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Planning;

/// <summary>What the command line or a program asks for, on its way to being a <see cref="Job"/>.</summary>
/// <param name="Model">The energy.</param>
/// <param name="ChoosesAlpha">Whether its α is to be replaced by one from the data.</param>
/// <param name="Method">The user's say in the solver.</param>
/// <param name="Stop">When to stop.</param>
internal sealed record Request(Model Model, bool ChoosesAlpha, MethodChoice Method, StopRule Stop)
{
    public Recipe Recipe { get; init; } = Recipe.Plain;

    public Precision Precision { get; init; } = Precision.Auto;

    /// <summary>The α of the job that this one resumes. Another release's search need not find the same.</summary>
    public double? ChosenAlpha { get; init; }

    /// <summary>Whether to hash the input, so that a checkpoint can tell it from another.</summary>
    public bool Fingerprints { get; init; }

    /// <summary>Surveys the input, and settles α and the solver. What cannot work is refused before the input is read.</summary>
    public Job Prepare(IRestorable input, IImageSink output, Int3 tileSize, int threads, CancellationToken cancellation)
    {
        var spacing = new Spacing(input.Spacing[0], input.Spacing[1], input.Spacing[2]);
        if (Recipe.Objection(input, Model) is { } objection)
            throw new Refusal.Unfit(Setting.Recipe, Recipe.Name, objection, [Recipe.Plain.Name]).ToException();

        var asked = new Problem(input.Size, spacing, input.Manifold, Model, Method.Configure(input.Manifold, Model));
        asked = asked with { Precision = PrecisionRule.Choose(Precision, asked.Method, input.Manifold, Model, Stop) };
        Arrangement arranged = Recipe.Arrange(asked, input, output, threads, cancellation);
        Rehearsal.Begin(arranged.Problem);
        Plan plan = Plan.Survey(arranged.Input, tileSize, threads, Fingerprints, cancellation);
        if (plan.Census is { Known: 0 } voxels)
        {
            throw new InputException(
                $"{input.Paths[0]} has no usable voxel: {voxels.Outside + voxels.Filled} are empty, masked out or to be filled, "
                + $"and {voxels.Damaged} are damaged.\nCheck its values, its mask and its manifold.");
        }

        AlphaChoice? chosen = ChoosesAlpha && ChosenAlpha is null ? arranged.ChooseAlpha() : null;
        Model model = ChoosesAlpha ? Model.WithAlpha(ChosenAlpha ?? chosen!.Alpha) : Model;
        Method method = Method.Configure(input.Manifold, model);
        Precision precision = PrecisionRule.Choose(Precision, method, input.Manifold, model, Stop);
        Problem problem = arranged.Problem with { Model = model, Method = method, Precision = precision };
        return new Job(problem, Stop, plan, arranged.Input, arranged.Output)
        {
            Warnings = [.. arranged.Warnings, .. chosen?.Warnings ?? []],
        };
    }
}
