namespace Tessera.Solvers.Algorithms;

/// <summary>What the command line and the coordinator need to know about a solver.</summary>
/// <param name="Kind">The solver.</param>
/// <param name="Name">Its name for --solver.</param>
/// <param name="Step">The default first step, given α.</param>
/// <param name="Decay">The default decay, or null if the step must be constant.</param>
/// <param name="Relaxation">The default relaxation, or null if it has none.</param>
/// <param name="Pace">Roughly how far one iteration follows the energy's gradient flow, per unit of step size.</param>
/// <param name="RoundLength">Iterations in the first rounds; enough that measuring the energy after them costs little.</param>
internal sealed record SolverTraits(
    SolverKind Kind, string Name, Func<double, double> Step, double? Decay, double? Relaxation, double Pace, int RoundLength)
{
    // A parallel method averages over the terms, of which a volume has seven.
    private const double Averaged = 1.0 / 7;

    public static IReadOnlyList<SolverTraits> All { get; } =
    [
        new(SolverKind.Pppa, "pppa", _ => 12, 0.95, null, Averaged, 5),
        new(SolverKind.FastPppa, "fast-pppa", _ => 12, 0.95, null, Averaged, 5),
        new(SolverKind.Cppa, "cppa", _ => 3, 0.95, null, 1, 10),
        // Strong smoothing wants a smaller η.
        new(SolverKind.Pdra, "pdra", alpha => Math.Min(0.58, 0.15 / alpha), null, 0.93, 2 * Averaged, 5),
    ];

    public static SolverTraits Of(SolverKind kind) => All.Single(traits => traits.Kind == kind);

    /// <summary>Fills in the defaults, and refuses what this solver has no use for.</summary>
    public Method Configure(double alpha, double? step = null, double? decay = null, double? relaxation = null)
    {
        if (decay is not null && Decay is null)
            throw new InputException($"--decay: {Name} keeps its step constant. Leave it out, or use --solver {Names(t => t.Decay is not null)}.");
        if (relaxation is not null && Relaxation is null)
            throw new InputException($"--relaxation: {Name} has none. Leave it out, or use --solver {Names(t => t.Relaxation is not null)}.");
        return new Method(Kind, step ?? Step(alpha), decay ?? Decay ?? 0, relaxation ?? Relaxation ?? 0);
    }

    public static string Names(Func<SolverTraits, bool> wanted) => string.Join(", ", All.Where(wanted).Select(traits => traits.Name));
}
