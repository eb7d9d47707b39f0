using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

internal enum StopReason
{
    /// <summary>The energy is zero, so nothing can be better.</summary>
    ZeroEnergy,

    /// <summary>The solver's estimate of the energy above its minimum is within the tolerance.</summary>
    GapClosed,

    /// <summary>The energy stayed within the tolerance over a stretch in which it was free to fall.</summary>
    EnergySettled,

    /// <summary>The same for a solver that minimises a smoothed energy, whose minimum lies a little higher.</summary>
    SmoothedEnergySettled,

    /// <summary>A fit without a regulariser is the weighted least-squares fit, which takes no iterations.</summary>
    ClosedForm,

    /// <summary>The method takes a fixed number of iterations.</summary>
    Finished,

    /// <summary>No single voxel can lower the energy, which at a kink need not be the minimum.</summary>
    Stalled,

    /// <summary>The energy keeps jumping, however short the steps are.</summary>
    Restless,

    /// <summary>Single precision was asked for, and cannot come closer.</summary>
    Rounding,

    IterationCap,

    /// <summary>
    /// Where there is signal, the result is as near the minimum as <see cref="StopRule.ShareOfNoise"/> asks.
    /// </summary>
    SignalSettled,
}

/// <summary>When to stop.</summary>
/// <param name="Iterations">The cap.</param>
/// <param name="Tolerance">Relative to the energy. 0 runs to the cap.</param>
internal sealed record StopRule(int Iterations = StopRule.DefaultIterations, double Tolerance = StopRule.DefaultTolerance)
{
    public const int DefaultIterations = 5000;
    public const double DefaultTolerance = 1e-4;

    /// <summary>The papers' count for their solvers on second-order models and blurs, whose steps cool towards it.</summary>
    public const int DefaultCostlyIterations = 1000;

    /// <summary>
    /// If it is above 0, a run also ends once its <see cref="SignalGap.Distance"/> is at most this, whatever the
    /// background does.
    /// </summary>
    public double ShareOfNoise { get; init; }

    public static StopRule For(Model model, Method method, int? iterations, double tolerance) => new(
        iterations ?? (model.IsFirstOrderDenoising || method is TermMethod ? DefaultIterations : DefaultCostlyIterations),
        tolerance);

    /// <param name="state">The measurements so far.</param>
    /// <param name="convergence">The method's reason to stop, if it has one.</param>
    public StopReason? Verdict(SolverState state, StopReason? convergence) =>
        Tolerance > 0 && state.History[^1].Energy == 0 ? StopReason.ZeroEnergy
        : Tolerance > 0 && convergence is not null ? convergence
        : state.Iteration >= Iterations ? StopReason.IterationCap
        : null;

    /// <summary>
    /// If the error falls like 1/r or faster, what remains of it is at most what the last half of the iterations removed.
    /// Tiny steps would remove nothing either, so the stretch must also cover one unit of flow time, in which the data term shrinks an error by e.
    /// Under nearly constant steps the energy rests above its minimum, in proportion to the step, so a cooling one must also have halved.
    /// </summary>
    /// <param name="history">The measurements so far.</param>
    /// <param name="travel">How far an iteration follows the gradient flow.</param>
    /// <param name="cools">Whether the steps start out nearly constant, and shrink towards the cap.</param>
    public bool HasSettled(IReadOnlyList<Measurement> history, Func<int, double> travel, bool cools)
    {
        Measurement last = history[^1];
        double lowest = last.Energy, highest = last.Energy, travelled = 0;
        for (int i = history.Count - 2; i >= 0; i--)
        {
            (lowest, highest) = (Math.Min(lowest, history[i].Energy), Math.Max(highest, history[i].Energy));
            if (highest - lowest > Tolerance * last.Energy)
                return false;
            for (int r = history[i].Iteration + 1; r <= history[i + 1].Iteration; r++)
                travelled += travel(r);
            if (history[i].Iteration <= last.Iteration / 2 && travelled >= 1 && (!cools || travel(history[i].Iteration) >= 2 * travel(last.Iteration)))
                return true;
        }
        return false;
    }
}
