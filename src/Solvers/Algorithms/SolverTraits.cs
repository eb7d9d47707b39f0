using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>What the command line and the coordinator need to know about a solver. A default that is null is a setting it does not have.</summary>
/// <param name="Kind">The solver.</param>
/// <param name="Name">Its name for --solver.</param>
/// <param name="Step">The default first step, given α.</param>
internal sealed record SolverTraits(SolverKind Kind, string Name, Func<double, double> Step)
{
    public static IReadOnlyList<SolverTraits> All { get; } =
    [
        new(SolverKind.PrimalDual, "primal-dual", _ => 1) { HasGap = true, RoundLength = 8 },
        new(SolverKind.Pppa, "pppa", _ => 12) { Decay = 0.95, Pace = problem => 1 / Terms(problem) },
        new(SolverKind.FastPppa, "fast-pppa", _ => 12) { Decay = 0.95, Pace = problem => 1 / Terms(problem) },

        // What is left of the error is proportional to λ·α.
        new(SolverKind.Cppa, "cppa", alpha => Math.Min(3, 1.5 / alpha)) { Decay = 0.95, RoundLength = 10 },
        // Strong smoothing wants a smaller η.
        new(SolverKind.Pdra, "pdra", alpha => Math.Min(0.58, 0.15 / alpha))
        {
            Relaxation = 0.93,
            Pace = problem => 2 * problem.Method.Relaxation / Terms(problem),
            Limit = NeedsHadamard,
        },
        new(SolverKind.CyclicDr, "cyclic-dr", _ => 1.5)
        {
            Decay = 0.95,
            Relaxation = 0.5,
            Pace = problem => 4 * problem.Method.Relaxation,
            Limit = NeedsHadamard,
        },
        new(SolverKind.HalfQuadratic, "half-quadratic", _ => 1)
        {
            Smoothing = 1e-3,
            Limit = (_, model) => Math.Max(model.Data.Exponent, model.Regularizer.Exponent) > 2 ? "needs exponents of at most 2" : null,
        },
    ];

    public double? Decay { get; init; }

    public double? Relaxation { get; init; }

    public double? Smoothing { get; init; }

    /// <summary>Roughly how far one iteration follows the energy's gradient flow, per unit of step size.</summary>
    public Func<Problem, double> Pace { get; init; } = _ => 1;

    /// <summary>Iterations in the first rounds; enough that measuring the energy after them costs little.</summary>
    public int RoundLength { get; init; } = 5;

    /// <summary>Whether it estimates how far its energy lies above the minimum.</summary>
    public bool HasGap { get; init; }

    private Func<ManifoldSpec, Model, string?> Limit { get; init; } = (_, _) => null;

    /// <summary>Started from the data, the primal-dual solver stays in the nearest local minimum.</summary>
    public static int WarmUpIterations(Problem problem) => problem.Method.Solver == SolverKind.PrimalDual && !problem.Manifold.IsHadamard ? 40 : 0;

    /// <summary>Why the solver cannot take a problem, or null.</summary>
    public string? Objection(ManifoldSpec manifold, Model model) =>
        model.Isotropic && Kind != SolverKind.PrimalDual ? "has no proximal map for --isotropic"
        : model.Gradients is not null && Kind != SolverKind.PrimalDual ? "has no data term on the signal"
        : Limit(manifold, model);

    public static SolverTraits Of(SolverKind kind) => All.Single(traits => traits.Kind == kind);

    public static string Names(Func<SolverTraits, bool> wanted) => string.Join(", ", All.Where(wanted).Select(traits => traits.Name));

    /// <summary>Picks the solver if the user has not, fills in its defaults, and refuses what it cannot do or has no use for.</summary>
    public static Method Configure(MethodChoice choice, ManifoldSpec manifold, Model model)
    {
        SolverTraits solver = Of(choice.Solver ?? SolverKind.PrimalDual);
        if (solver.Objection(manifold, model) is { } objection)
            throw new InputException($"--solver {solver.Name} {objection}. These work here: {Names(other => other.Objection(manifold, model) is null)}.");
        double Setting(string option, double? given, Func<SolverTraits, double?> standard) => given is not null && standard(solver) is null
            ? throw new InputException($"{option} is no setting of {solver.Name}. Leave it out, or use --solver {Names(other => standard(other) is not null)}.")
            : given ?? standard(solver) ?? 0;
        return new Method(
            solver.Kind,
            choice.Step ?? solver.Step(model.Alpha),
            Setting("--decay", choice.Decay, traits => traits.Decay),
            Setting("--relaxation", choice.Relaxation, traits => traits.Relaxation),
            Setting("--smoothing", choice.Smoothing, traits => traits.Smoothing));
    }

    private static string? NeedsHadamard(ManifoldSpec manifold, Model _) => manifold.IsHadamard ? null : "needs a manifold on which geodesics are unique";

    private static double Terms(Problem problem) => 1 + 2 * Neighbourhood.Of(problem).Length;
}
