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
internal sealed record Request(Model Model, bool ChoosesAlpha, MethodChoice Method)
{
    public Recipe Recipe { get; init; } = Recipe.Plain;

    public Precision Precision { get; init; } = Precision.Auto;

    /// <summary>The cap, or null for the solver's own.</summary>
    public int? Iterations { get; init; }

    public double? Tolerance { get; init; }

    /// <summary>
    /// That of the job that this one resumes. What the user has left open is taken from it, because another release need not
    /// choose the same α, solver or weight of hues.
    /// </summary>
    public Problem? Resumed { get; init; }

    /// <summary>Whether to hash the input, so that a checkpoint can tell it from another.</summary>
    public bool Fingerprints { get; init; }

    /// <summary>Surveys the input, and settles α and the solver. What cannot work is refused before the input is read.</summary>
    public Job Prepare(IRestorable input, IImageSink output, Int3 tileSize, int threads, CancellationToken cancellation)
    {
        var spacing = new Spacing(input.Spacing[0], input.Spacing[1], input.Spacing[2]);
        if (Recipe.Objection(input, Model) is { } objection)
            throw new Refusal.Unfit(Setting.Recipe, Recipe.Name, objection, [Recipe.Plain.Name]).ToException();

        MethodChoice choice = Method with { Preferred = SolverKind.All.FirstOrDefault(kind => kind.Name == Resumed?.Method.Name) };
        var asked = new Problem(input.Size, spacing, input.Manifold, Model, choice.Configure(input.Manifold, Model));
        var stop = StopRule.For(Model, asked.Method, Iterations, Tolerance ?? Recipe.Tolerance(Model));
        asked = asked with
        {
            Model = WeighsHues(asked) ? Model with { Data = new ColourData() } : Model,
            Precision = PrecisionRule.Choose(Precision, asked.Method, input.Manifold, Model, stop),
        };
        Arrangement arranged = Recipe.Arrange(asked, input, output, threads, cancellation);
        Rehearsal.Begin(arranged.Problem);
        Plan plan = Plan.Survey(arranged.Input, tileSize, threads, Fingerprints, cancellation);
        if (plan.Census is { Known: 0 } voxels)
        {
            throw new InputException(
                $"{input.Paths[0]} has no usable voxel: {voxels.Outside + voxels.Filled} are empty, masked out or to be filled, "
                + $"and {voxels.Damaged} are damaged.\nCheck its values, its mask and its manifold.");
        }

        AlphaChoice? chosen = ChoosesAlpha && Resumed is null ? arranged.ChooseAlpha() : null;
        Model model = ChoosesAlpha ? asked.Model.WithAlpha(Resumed?.Model.Alpha ?? chosen!.Alpha) : asked.Model;
        Method method = choice.Configure(input.Manifold, model);
        Precision precision = PrecisionRule.Choose(Precision, method, input.Manifold, model, stop);
        Problem problem = arranged.Problem with { Model = model, Method = method, Precision = precision };
        return new Job(problem, stop, plan, arranged.Input, arranged.Output)
        {
            Warnings = [.. arranged.Warnings, .. chosen?.Warnings ?? []],
        };
    }

    /// <summary>The papers' solvers keep the paper's energy, in which every hue counts in full.</summary>
    private bool WeighsHues(Problem asked) =>
        asked.Manifold.HasHue
        && asked.Method.Name == PrimalDualMethod.Kind.Name
        && Model.Data == new DistanceData(PenaltySpec.Quadratic)
        && Resumed?.Model.Data is null or ColourData;
}
