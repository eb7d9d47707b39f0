using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The schedule for Potts and Mumford–Shah: a fixed number of sweeps. Its step is the first μ of <see cref="LineSplitting{T}"/>.</summary>
/// <param name="Steps">The first μ.</param>
/// <param name="IsGeometric">
/// Whether μ grows by half up to 10⁴, as it does in a job that an earlier release began.
/// </param>
internal sealed record DynamicProgram(Steps Steps, bool IsGeometric = false) : Method(Steps)
{
    public static SolverKind Kind { get; } = new(
        "dynamic-program",
        [],
        (_, model) => model.Regularizer.Jumps is null ? "is for potts and mumford-shah" : null,
        (choice, _, _) => new DynamicProgram(choice.Constant(0.01)));

    public override string Name => Kind.Name;

    public static int Sweeps(Problem problem) =>
        IsExact(problem) ? 1 : Couplings(problem).Count;

    /// <summary>μ.</summary>
    public static double Coupling(Problem problem, Step step) => Couplings(problem)[step.Iteration - 1];

    /// <summary>The usual weight of the data term, which the step's size carries.</summary>
    public static double DataWeight(Problem problem, Step step) => step.Size / problem.Method.Steps.First;

    /// <summary>Whether segments are made constant at the end. Along a single direction they already are.</summary>
    public static bool Unites(Problem problem) => problem.Model.Regularizer.Jumps!.IsPiecewiseConstant && Neighbourhood.Of(problem).Length > 1;

    public override Method Continuing(Method? earlier) => this with { IsGeometric = earlier is DynamicProgram { IsGeometric: true } };

    public override void Declare<T>(BuildContext<T> build)
    {
        if (IsExact(build.Problem))
            WholeSignal.Declare(build);
        else
            LineSplitting<T>.Declare(build);
    }

    public override Pass[] NextRound(Problem problem, StopRule stop, SolverState state)
    {
        // A job that resumes without its unit of length measures that first.
        if (IsGeometric && state is { Roughness: 1, History: [.., var before, var latest] }
            && before.Iteration < latest.Iteration)
            return [new(Routine.Start), new(Routine.Measure, new Step(state.Iteration, Steps.First))];
        Pass[] round = base.NextRound(problem, stop, state);
        Step last = round[^1].Step;
        return last.Iteration < Sweeps(problem) || !Unites(problem) ? round
            : [.. round[..^1], new(Routine.Unite, last), .. Enumerable.Repeat(new Pass(Routine.Centre, last), CentringSteps(problem)), round[^1]];
    }

    public override StopReason? ReasonToStop(Problem problem, StopRule stop, SolverState state) =>
        state.Iteration >= Sweeps(problem) ? StopReason.Finished
        : state.Iteration >= stop.Iterations ? StopReason.IterationCap
        : null;

    protected override int RoundLength(Problem problem, StopRule stop, SolverState state) =>
        Math.Min(Sweeps(problem) - state.Iteration, base.RoundLength(problem, stop, state));

    /// <summary>μ is relative to the data term, so that a common factor on the weights, α and β changes nothing.</summary>
    protected override double StepShare(Problem problem, SolverState state) => state.DataWeight;

    private static bool IsExact(Problem problem) => Neighbourhood.Of(problem).Length <= (problem.Model.Data.IsPointwise ? 1 : 0);

    /// <summary>Jumps find their places while μ is near the data's weight, so it grows slowest there. Undoing a blur takes more steps.</summary>
    private static List<double> Couplings(Problem problem)
    {
        (List<double> all, double pace) = ([problem.Method.Steps.First], problem.Model.Data.IsPointwise ? 1 : 0.25);

        // Segments that are centred on their data at the end need no close agreement before.
        double last = problem.Model.Data.IsPointwise && Unites(problem) ? 50 : 500;
        bool isGeometric = problem.Method is DynamicProgram { IsGeometric: true };
        while (all[^1] is var coupling && coupling < (isGeometric ? 1e4 / 1.5 : last))
            all.Add(isGeometric ? 1.5 * coupling : coupling + pace * (0.05 + coupling * (0.25 + 0.5 * coupling / last)));
        return all;
    }

    /// <summary>Under a blur the data of a segment has no centre, and it keeps its value.</summary>
    private static int CentringSteps(Problem problem) =>
        !problem.Model.Data.IsPointwise ? 0
        : problem.Model.Data.Penalty != PenaltySpec.Quadratic ? 30
        : problem.Manifold is EuclideanSpec ? 1
        : problem.Manifold.Angles > 0 ? 3 : 12;
}
