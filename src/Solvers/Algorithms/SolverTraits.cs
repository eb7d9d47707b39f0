using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>What the command line and the coordinator need to know about a solver. A default that is null is a setting it does not have.</summary>
/// <param name="Kind">The solver.</param>
/// <param name="Name">Its name for --solver.</param>
/// <param name="Step">The default first step.</param>
/// <param name="Objection">Why the solver cannot take a problem, or null.</param>
internal sealed record SolverTraits(SolverKind Kind, string Name, Func<Model, double> Step, Func<ManifoldSpec, Model, string?> Objection)
{
    /// <summary>With more inertia, or with the full step beside it, runs on circles and spheres end in worse local minima.</summary>
    private const double DefaultInertia = 0.9, StepShareWithInertia = 0.5;

    /// <summary>`auto` takes the first that has no objection.</summary>
    public static IReadOnlyList<SolverTraits> All { get; } =
    [
        new(SolverKind.PrimalDual, "primal-dual", _ => 1, (_, model) => FirstOrderOnly(model)) { HasGap = true, RoundLength = 8 },
        new(SolverKind.Cppa, "cppa", CyclicStep, (_, model) => NoSignal(model) ?? NoJumps(model)) { Decay = 0.95, RoundLength = 10 },
        new(SolverKind.Pppa, "pppa", _ => 12, (_, model) => PairsOnly(model)) { Decay = 0.95, Pace = problem => 1 / Terms(problem) },
        new(SolverKind.FastPppa, "fast-pppa", _ => 12, (_, model) => PairsOnly(model)) { Decay = 0.95, Pace = problem => 1 / Terms(problem) },

        // Strong smoothing wants a smaller η.
        new(SolverKind.Pdra, "pdra", model => Math.Min(0.58, 0.15 / model.Alpha), HadamardOnly)
        {
            Relaxation = 0.93,
            Pace = problem => 2 * problem.Method.Relaxation / Terms(problem),
        },
        new(SolverKind.CyclicDr, "cyclic-dr", _ => 1.5, HadamardOnly) { Decay = 0.95, Relaxation = 0.5, Pace = problem => 4 * problem.Method.Relaxation },
        new(SolverKind.HalfQuadratic, "half-quadratic", _ => 1,
            (_, model) => PairsOnly(model) ?? (Math.Max(model.Data.Exponent, model.Regularizer.Exponent) > 2 ? "needs exponents of at most 2" : null))
        {
            Smoothing = 1e-3,
        },

        // A step for the whole data term is stable below 2, and with inertia below 4/3.
        new(SolverKind.Gfb, "gfb", _ => 1.9, SmoothBlurOnly) { Decay = 0.95, RoundLength = 10 },
        new(SolverKind.GfbTrajectory, "gfb-traj", CyclicStep, SmoothBlurOnly) { Decay = 0.95, RoundLength = 10 },
        new(SolverKind.StochasticGfb, "stochastic-gfb", CyclicStep, SmoothBlurOnly) { Decay = 0.95, RoundLength = 10, Seed = 1 },
        new(SolverKind.DiscreteGradient, "discrete-gradient", _ => 0.05, (_, model) => PairsOnly(model)) { HalveEvery = 0 },
        new(SolverKind.DynamicProgram, "dynamic-program", _ => 0.01, JumpsOnly) { Length = LineSplitting.Sweeps },
    ];

    public double? Decay { get; init; }

    public double? Relaxation { get; init; }

    public double? Smoothing { get; init; }

    public int? HalveEvery { get; init; }

    /// <summary>The number of iterations, if the method fixes it.</summary>
    public Func<Problem, int>? Length { get; init; }

    public int? Seed { get; init; }

    /// <summary>Roughly how far one iteration follows the energy's gradient flow, per unit of step size.</summary>
    public Func<Problem, double> Pace { get; init; } = _ => 1;

    /// <summary>Iterations in the first rounds; enough that measuring the energy after them costs little.</summary>
    public int RoundLength { get; init; } = 5;

    /// <summary>Whether it estimates how far its energy lies above the minimum.</summary>
    public bool HasGap { get; init; }

    /// <summary>Started from the data, the primal-dual solver stays in the nearest local minimum.</summary>
    public static int WarmUpIterations(Problem problem) => problem.Method.Solver == SolverKind.PrimalDual && !problem.Manifold.IsHadamard ? 40 : 0;

    public static SolverTraits Of(SolverKind kind) => All.Single(traits => traits.Kind == kind);

    public static string Names(Func<SolverTraits, bool> wanted) => string.Join(", ", All.Where(wanted).Select(traits => traits.Name));

    /// <summary>Picks the solver if the user has not, fills in its defaults, and refuses what it cannot do or has no use for.</summary>
    public static Method Configure(MethodChoice choice, ManifoldSpec manifold, Model model)
    {
        bool Works(SolverTraits traits) => traits.Objection(manifold, model) is null;
        if (!All.Any(Works))
        {
            throw new InputException(model.Gradients is not null
                ? "A fit takes only the first-order regularisers."
                : $"--regularizer potts or mumford-shah {JumpsOnly(manifold, model)}.");
        }

        SolverTraits solver = choice.Solver is { } kind ? Of(kind) : All.First(Works);
        if (solver.Objection(manifold, model) is { } objection)
            throw new InputException($"--solver {solver.Name} {objection}. These work here: {Names(Works)}.");

        double? Setting(string option, double? given, Func<SolverTraits, double?> standard) => given is not null && standard(solver) is null
            ? throw new InputException($"{option} is no setting of {solver.Name}. Leave it out, or use --solver {Names(other => standard(other) is not null)}.")
            : given ?? standard(solver);

        // On a circle or sphere, long steps drive the halves of an infimal convolution to opposite points, whose midpoint fits any noise.
        bool halvesCanPart = model.Family == Family.InfimalConvolution && !manifold.IsHadamard;
        bool cools = choice.Decay is null && !model.IsFirstOrderDenoising && solver.Length is null;
        return new Method(
            solver.Kind,
            choice.Step ?? solver.Step(model) * (halvesCanPart ? 0.05 : cools ? StepShareWithInertia : 1),
            Setting("--decay", choice.Decay, traits => traits.Decay) ?? 0,
            Setting("--relaxation", choice.Relaxation, traits => traits.Relaxation) ?? 0,
            Setting("--smoothing", choice.Smoothing, traits => traits.Smoothing) ?? 0)
        {
            Cools = cools,
            Inertia = cools && !halvesCanPart ? DefaultInertia : 0,
            HalveEvery = (int?)Setting("--halve-every", choice.HalveEvery, traits => traits.HalveEvery) ?? 0,
            Seed = (int?)Setting("--seed", choice.Seed, traits => traits.Seed),
        };
    }

    /// <summary>What is left of the error is proportional to λ·α.</summary>
    private static double CyclicStep(Model model) => model.Family == Family.WaveletL0 ? 1 : Math.Min(3, 1.5 / model.Alpha);

    private static string? NoSignal(Model model) => model.Gradients is null ? null : "has no data term on the signal";

    private static string? NoJumps(Model model) => model.HasJumps ? "cannot find jumps" : null;

    private static string? JumpsOnly(ManifoldSpec _, Model model) =>
        !model.HasJumps ? "is for potts and mumford-shah"
        : model.Operator is not null || model.Gradients is not null || model.HoldsKnown ? "goes only with denoise, where --fill inpaints"
        : model.Data is { Exponent: 1 or 2, Huber: null } ? null : "needs --data l1 or l2";

    private static string? FirstOrderOnly(Model model) => model.IsFirstOrderDenoising ? null : "takes only first-order models without a blur";

    private static string? PairsOnly(Model model) =>
        NoSignal(model) ?? FirstOrderOnly(model) ?? (model.Isotropic ? "has no proximal map for --isotropic" : null);

    private static string? HadamardOnly(ManifoldSpec manifold, Model model) =>
        PairsOnly(model) ?? (manifold.IsHadamard ? null : "needs a manifold on which geodesics are unique");

    private static string? SmoothBlurOnly(ManifoldSpec _, Model model) =>
        model.Operator is null ? "is for deconvolve" : NoJumps(model)
            ?? (model.Data is { Exponent: 2 } or { Huber: not null } ? null : "needs --data l2 or huber");

    private static double Terms(Problem problem) => 1 + 2 * Neighbourhood.Of(problem).Length;
}
