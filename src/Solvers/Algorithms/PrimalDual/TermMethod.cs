using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The schedule of <see cref="TermSweep{T}"/>.</summary>
internal sealed record TermMethod(Steps Steps) : Method(Steps)
{
    /// <summary>A round that raises the energy by this share is a setback. After this many, no more is to be had.</summary>
    private const double Setback = 1e-3, MostSetbacks = 10;

    /// <summary>With a gap within this many times the tolerance, it is enough that the energy has settled.</summary>
    private const double NearlyClosed = 10;

    /// <summary>Deep in a large hole the forces are slight and the way is long, so the gap is too small while the energy still drifts.</summary>
    private const double MostDrift = 5;

    private const double Rounding = 1e-12;

    public override string Name => PrimalDualMethod.Kind.Name;

    public override bool MeasuresItself => true;

    public override bool UsesCharts => true;

    public override bool RunsInSingle => true;

    protected override int FirstRoundLength => 10;

    public override Model ProximalModel(Problem problem) => SmoothStart.ModelOf(problem);

    public override bool GuessesHoles(Problem problem) => SmoothStart.IsSpectral(problem);

    public override void Declare<T>(BuildContext<T> build)
    {
        SmoothStart.Declare(build);
        TermSweep<T>.Declare(build.Problem, build.Manifold, build.Graph);
    }

    public override double? Gap(Problem problem, Reduction sums) => Math.Max(0, sums[Quantity.Gap]);

    public override StopReason? ReasonToStop(Problem problem, StopRule stop, SolverState state)
    {
        // Along a perfect slope, all of the energy is rounding.
        double rounding = Rounding * problem.Model.Regularizer.Strength * state.Roughness * problem.GridSize.Volume;
        (double? gap, double target) = (state.History[^1].Gap, stop.Tolerance * state.FreeEnergy + rounding);
        bool HasSettled() => (stop with { Tolerance = target / state.History[^1].Energy })
            .HasSettled(state.History, _ => 1, cools: false);
        return stop.Verdict(
            state,
            state.Iteration == 0 ? null
            : gap <= target && Drift(state) <= MostDrift * target ? StopReason.GapClosed
            : gap <= NearlyClosed * target && HasSettled() ? StopReason.EnergySettled
            : Setbacks(problem, state) >= MostSetbacks ? StopReason.Restless
            : null);
    }

    /// <summary>
    /// In flat space a measurement costs several iterations, so a round goes most of the way to where the gap is due to close.
    /// It falls about as the iteration's power −2.5.
    /// </summary>
    protected override int RoundLength(Problem problem, StopRule stop, SolverState state)
    {
        bool isCheap = problem.Model.Data.IsPointwise && (problem.Manifold.IsVectorSpace || problem.Manifold.IsAllAngles);
        if (!isCheap || stop.Tolerance == 0 || !(state.History[^1].Gap / state.FreeEnergy is double gap and > 0))
            return base.RoundLength(problem, stop, state);
        double left = state.Iteration * (Math.Pow(gap / stop.Tolerance, 0.4) - 1);
        return FirstRoundLength
            * (int)Math.Clamp(Math.Min(left, state.Iteration) / FirstRoundLength + 0.5, 1, 2 * LongestRound);
    }

    /// <summary>Each setback halves the primal steps.</summary>
    protected override double StepShare(Problem problem, SolverState state) =>
        Math.Pow(0.5, Math.Min(MostSetbacks, Setbacks(problem, state)));

    /// <summary>The energy's last fall per iteration, times the iterations. Under a fall like 1/√r, twice that is left.</summary>
    private static double Drift(SolverState state) => state.History is [.., var before, var last]
        ? (before.Energy - last.Energy) * last.Iteration / (last.Iteration - before.Iteration)
        : 0;

    /// <summary>
    /// Only in a vector space is every step size stable. Elsewhere a long step can outrun the terms' linearisation, and a
    /// mean of points half a turn apart jumps. The first round does not count, as the duals start from nothing.
    /// </summary>
    private static int Setbacks(Problem problem, SolverState state) => problem.Manifold.IsVectorSpace
        ? 0
        : state.History.Skip(1).Zip(state.History.Skip(2))
            .Count(pair => pair.Second.Energy - pair.First.Energy > Setback * (pair.First.Energy - state.HeldEnergy));
}
