using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>What the user says about the method. Whatever is null gets its default.</summary>
internal sealed record MethodChoice(
    string? Solver = null,
    double? Step = null,
    double? Decay = null,
    double? Relaxation = null,
    double? Smoothing = null,
    int? Seed = null,
    int? HalveEvery = null)
{
    private const double UsualDecay = 0.95;

    /// <summary>
    /// With more inertia, or the full step beside it, runs on circles and spheres end in worse local minima.
    /// </summary>
    private const double UsualInertia = 0.9, StepShareWithInertia = 0.5, ShortStepShare = 0.05;

    /// <summary>What `auto` takes if it can: the solver of the job that this one resumes.</summary>
    public string? Preferred { get; init; }

    /// <summary>Picks the solver if the user has not, and refuses what it cannot do or has no use for.</summary>
    public Method Configure(ManifoldSpec manifold, Model model)
    {
        if (model.Regularizer.NeedsCurvature && !manifold.KnowsCurvature)
        {
            const string Reason = "needs the manifold's curvature, which this one does not give";
            throw new Refusal.Unfit(Setting.Regularizer, model.Regularizer.Name, Reason, []).ToException();
        }

        if (model.Data.Penalty.IsCosine && (manifold.IsHadamard || manifold.HasHue))
            throw new Refusal.Unfit(Setting.Data, "cosine", "is for angles, directions and rotations", []).ToException();

        // Beyond first-order denoising, a decay asks for a solver that has one.
        bool Works(SolverKind kind) => kind.Objection(manifold, model) is null;
        bool Suits(SolverKind kind) => Works(kind) && (Decay is null || model.IsFirstOrderDenoising || kind.Takes.Contains(Setting.Decay));
        SolverKind solver = SolverKind.Named(Solver)
            ?? SolverKind.All.OrderByDescending(kind => kind.Name == Preferred).FirstOrDefault(Suits)
            ?? SolverKind.All.First(Works);
        if (solver.Objection(manifold, model) is { } reason)
            throw new Refusal.Unfit(Setting.Solver, solver.Name, reason, SolverKind.Names(Works)).ToException();

        (Setting Setting, double? Value)[] settings =
        [
            (Setting.Decay, Decay),
            (Setting.Relaxation, Relaxation),
            (Setting.Smoothing, Smoothing),
            (Setting.HalveEvery, HalveEvery),
            (Setting.Seed, Seed),
        ];
        IEnumerable<Setting> given = settings.Where(entry => entry.Value is not null).Select(entry => entry.Setting);
        foreach (Setting idle in given.Except(solver.Takes))
        {
            string[] takers = SolverKind.Names(kind => kind.Takes.Contains(idle));
            throw new Refusal.Idle(idle, Setting.Solver, solver.Name, takers).ToException();
        }

        return solver.Configure(this, manifold, model);
    }

    public DecayingSteps Constant(double usualStep) => new(Step ?? usualStep);

    public DecayingSteps Decaying(double usualStep, double usualDecay = UsualDecay) => new(Step ?? usualStep, Decay ?? usualDecay);

    /// <summary>
    /// The steps of a cyclic method: cooled beyond first-order denoising, unless the user names a decay.
    /// </summary>
    public Steps Cyclic(double usualStep, ManifoldSpec manifold, Model model)
    {
        bool cools = Decay is null && !model.IsFirstOrderDenoising, isShort = model.Regularizer.NeedsShortSteps(manifold);
        double first = Step ?? usualStep * (isShort ? ShortStepShare : cools ? StepShareWithInertia : 1);
        return cools ? new CoolingSteps(first, isShort ? 0 : UsualInertia) : Decaying(first);
    }
}
