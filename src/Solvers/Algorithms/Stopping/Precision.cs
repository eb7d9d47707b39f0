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
    public static bool StartsAgain(Problem problem, StopRule stop, Course course)
    {
        if (problem.Precision != Precision.Auto || course.IsWidened)
            return false;
        return !course.IsFinite || IsOutOfRange(course) || (course.Iteration == 0 && IsTooCoarse(problem, stop, course));
    }

    /// <summary>After a measurement in single precision: the course with its true gap, and stopped or widened if it is due.</summary>
    public static Course Judge(Problem problem, StopRule stop, Course course)
    {
        Measurement last = course.History[^1];
        last = last with { Gap = last.Gap + Rounding(problem, course) };
        course = course with { History = [.. course.History[..^1], last] };
        course = course with { Stopped = problem.Method.ReasonToStop(problem, stop, course) };

        // Differences that floats cannot hold leave no energy and no gap.
        bool isBlind = problem.Model.Alpha > 0 && stop.Tolerance > 0 && IsOutOfRange(course);
        if (!isBlind && (course.Stopped is not null || !(course.IsSpent || IsSpent(problem, stop, course))))
            return course;
        return problem.Precision == Precision.Auto
            ? course with { IsWidened = true }
            : course with { IsSpent = true, Stopped = course.IsAhead ? null : StopReason.Rounding };
    }

    /// <summary>
    /// How far the energy may be off because points are floats: each moves by its grain, against the pull of its edges
    /// and its data at the image's roughness. It is added to the gap, so a gap that has closed has done so in truth.
    /// </summary>
    private static double Rounding(Problem problem, Course course)
    {
        (DataTerm data, Regularizer regularizer) = problem.Model;
        double edges = Neighbourhood.Of(problem).Sum(direction => direction.Weight) * regularizer.Strength;
        double pull = edges * regularizer.PairPenalty.Slope(course.Roughness)
            + (data.HoldsKnown ? 0 : data.Penalty.Slope(course.Roughness) / 2);
        return course.Grain * Limits<Singles128>.Roundoff * pull;
    }

    /// <summary>Whether the image's scale or its fine differences are lost in floats from the start.</summary>
    private static bool IsOutOfRange(Course course) =>
        course.History[0].Energy < Limits<Singles128>.LeastLength || course.Roughness is < 1 / Range or > Range;

    private static bool IsTooCoarse(Problem problem, StopRule stop, Course course) =>
        Rounding(problem, course) > stop.Tolerance * course.FreeEnergy / 2;

    /// <summary>Whether more iterations in single precision would not close the gap.</summary>
    private static bool IsSpent(Problem problem, StopRule stop, Course course)
    {
        (double rounding, Measurement last) = (Rounding(problem, course), course.History[^1]);
        double target = stop.Tolerance * course.FreeEnergy;
        if (stop.Tolerance == 0 || !(last.Gap > target))
            return false;
        if (IsTooCoarse(problem, stop, course) && last.Gap <= Near * rounding)
            return true;

        double? Best(int until) => course.History.Where(round => round.Iteration <= until).Min(round => round.Gap);
        double stuck = problem.Model.IsFirstOrderDenoising ? Stuck : StuckBeyondFirstOrder;
        return last.Gap <= stuck * rounding && last.Iteration >= 100 && Best(last.Iteration) > 0.8 * Best(last.Iteration / 2);
    }
}
