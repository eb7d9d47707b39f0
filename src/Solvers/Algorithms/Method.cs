namespace Tessera.Solvers.Algorithms;

internal enum SolverKind
{
    Pppa,
    FastPppa,
    Cppa,
    Pdra,
    CyclicDr,
    HalfQuadratic,
    PrimalDual,
    Gfb,
    GfbTrajectory,
    StochasticGfb,
    DiscreteGradient,
    DynamicProgram,
}

/// <summary>A solver and its step sizes, which are Step·r^(−Decay) in iteration r.</summary>
/// <param name="Solver">The algorithm.</param>
/// <param name="Step">λ₀ or η.</param>
/// <param name="Decay">0 for a constant step.</param>
/// <param name="Relaxation">How far a Douglas–Rachford iteration moves towards its reflected point.</param>
/// <param name="Smoothing">The δ of half-quadratic minimisation.</param>
internal sealed record Method(SolverKind Solver, double Step, double Decay, double Relaxation, double Smoothing)
{
    /// <summary>
    /// Whether the steps instead shrink geometrically, to a fixed share at the iteration cap. Auxiliary and blurred unknowns need many long
    /// steps, and the cyclic methods' error is proportional to the last one; a power of r cannot give both.
    /// </summary>
    public bool Cools { get; init; }

    /// <summary>The largest share of its last move by which an unknown moves on before a cycle; 0 for none.</summary>
    public double Inertia { get; init; }

    /// <summary>After how many iterations the step is halved each time; 0 for never.</summary>
    public int HalveEvery { get; init; }

    /// <summary>For the solver that draws random numbers.</summary>
    public int? Seed { get; init; }
}

/// <summary>What the user says about the method. Whatever is null gets its default.</summary>
internal sealed record MethodChoice(
    SolverKind? Solver = null, double? Step = null, double? Decay = null, double? Relaxation = null, double? Smoothing = null, int? Seed = null,
        int? HalveEvery = null);
