using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

internal enum Precision
{
    Double,
    Single,

    /// <summary>Single for as long as that can reach the tolerance, and double from there.</summary>
    Auto,
}

/// <summary>When single precision will do. Every answer depends on the problem and its exact sums alone.</summary>
internal static class PrecisionRule
{
    private const double LeastTolerance = 1e-5;

    /// <summary>Within this factor of 1, the powers of lengths that the kernels form stay in the range of floats.</summary>
    private const double Range = 1e8;

    /// <summary>A gap within this many times the rounding is not worth pursuing; within the second, not if it has stopped falling.</summary>
    private const double Near = 3, Stuck = 100;

    /// <summary>The gap of other models rests for long stretches whatever the precision.</summary>
    private const double StuckBeyondFirstOrder = 10;

    /// <summary>Refuses single precision where it cannot run, and turns auto into double where it would be no use.</summary>
    public static Precision Choose(Precision asked, Method method, ManifoldSpec manifold, Model model, StopRule stop)
    {
        string? objection = !method.RunsInSingle ? $"is not offered by the solver {method.Name}"
            : !manifold.RunsInSingle ? "is not offered on this manifold"
            : null;
        if (asked == Precision.Single && objection is not null)
            throw new Refusal.Unfit(Setting.Precision, "single", objection, ["auto", "double"]).ToException();
        bool mayDo = objection is null && stop.Tolerance >= LeastTolerance && model.Alpha > 0;
        return asked == Precision.Auto && !mayDo ? Precision.Double : asked;
    }

    /// <summary>After a measurement: whether auto has nothing worth keeping, and starts again in double.</summary>
    public static bool StartsAgain(Problem problem, StopRule stop, SolverState state)
    {
        if (problem.Precision != Precision.Auto || state.IsWidened)
            return false;
        return !state.IsFinite || IsOutOfRange(state) || (state.Iteration == 0 && IsTooCoarse(problem, stop, state));
    }

    /// <summary>
    /// After a measurement in single precision: the state with its true gap, and stopped or widened if it is due.
    /// </summary>
    public static SolverState Judge(Problem problem, StopRule stop, SolverState state)
    {
        Measurement last = state.History[^1];
        last = last with { Gap = last.Gap + Rounding(problem, state) };
        state = state with { History = [.. state.History[..^1], last] };
        state = state with { Stopped = problem.Method.ReasonToStop(problem, stop, state) };

        // Differences that floats cannot hold leave no energy and no gap.
        bool isBlind = problem.Model.Alpha > 0 && stop.Tolerance > 0 && IsOutOfRange(state);
        if (!isBlind && (state.Stopped is not null || !(state.IsSpent || IsSpent(problem, stop, state))))
            return state;
        return problem.Precision == Precision.Auto
            ? state with { IsWidened = true }
            : state with { IsSpent = true, Stopped = state.IsAhead ? null : StopReason.Rounding };
    }

    /// <summary>
    /// How far the energy may be off because points are floats: each moves by its grain, against the pull of its edges
    /// and its data at the image's roughness. It is added to the gap, so a gap that has closed has done so in truth.
    /// </summary>
    private static double Rounding(Problem problem, SolverState state)
    {
        (DataTerm data, Regularizer regularizer) = problem.Model;
        double edges = Neighbourhood.Of(problem).Sum(direction => direction.Weight) * regularizer.Strength;
        double pull = edges * regularizer.PairPenalty.Slope(state.Roughness)
            + (data.HoldsKnown ? 0 : data.Penalty.Slope(state.Roughness) / 2);
        return state.Grain * Limits<Singles128>.Roundoff * pull;
    }

    /// <summary>Whether the image's scale or its fine differences are lost in floats from the start.</summary>
    private static bool IsOutOfRange(SolverState state) =>
        state.History[0].Energy < Limits<Singles128>.LeastLength || state.Roughness is < 1 / Range or > Range;

    private static bool IsTooCoarse(Problem problem, StopRule stop, SolverState state) =>
        Rounding(problem, state) > stop.Tolerance * state.FreeEnergy / 2;

    /// <summary>Whether more iterations in single precision would not close the gap.</summary>
    private static bool IsSpent(Problem problem, StopRule stop, SolverState state)
    {
        (double rounding, Measurement last) = (Rounding(problem, state), state.History[^1]);
        double target = stop.Tolerance * state.FreeEnergy;
        if (stop.Tolerance == 0 || !(last.Gap > target))
            return false;
        if (IsTooCoarse(problem, stop, state) && last.Gap <= Near * rounding)
            return true;

        double? Best(int until) => state.History.Where(round => round.Iteration <= until).Min(round => round.Gap);
        double stuck = problem.Model.IsFirstOrderDenoising ? Stuck : StuckBeyondFirstOrder;
        return last.Gap <= stuck * rounding && last.Iteration >= 100 && Best(last.Iteration) > 0.8 * Best(last.Iteration / 2);
    }
}
