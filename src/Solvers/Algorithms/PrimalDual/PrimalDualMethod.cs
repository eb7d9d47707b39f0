using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The schedule of <see cref="PrimalDual{T}"/>, which stops when its gap has closed.</summary>
internal sealed record PrimalDualMethod(Steps Steps) : Method(Steps)
{
    private const double FirstWarmUpStep = 6;

    /// <summary>While the end is far off, a round may be this many times as long as usual.</summary>
    private const int LongestStretch = 2;

    public static SolverKind Kind { get; } = new(
        "primal-dual",
        [],
        (_, model) => model.HasLocalSums ? null : "takes only sums of local terms",
        (choice, _, model) => model.IsFirstOrderDenoising ? new PrimalDualMethod(choice.Constant(1)) : new TermMethod(choice.Constant(1)));

    public override string Name => Kind.Name;

    public override bool MeasuresItself => true;

    public override bool UsesCharts => true;

    public override bool RunsInSingle => true;

    protected override int FirstRoundLength => 8;

    public override void Declare<T>(BuildContext<T> build)
    {
        int warmUp = WarmUp(build.Problem);
        if (warmUp > 0)
            CyclicProximalPoint.AddCycle(build, Routine.WarmUp);
        PrimalDual<T>.Declare(build.Problem, build.Manifold, build.Graph, warmUp);
    }

    /// <summary>
    /// The measurement comes with the first iteration of the next round, unless this round may well be the last.
    /// A run ends only on one that leaves the image as it measured it.
    /// </summary>
    public override Pass[] NextRound(Problem problem, StopRule stop, SolverState state)
    {
        bool isDone = state.IsAhead && (state.IsSpent || Verdict(stop, state) is not null);
        (double? left, int usual) =
            (isDone ? 1 : IterationsLeft(problem, stop, state), RoundLength(problem, stop, state));
        bool mayBeLast = left <= usual;
        int length = mayBeLast ? Math.Max(1, (int)Math.Ceiling(left!.Value)) : (int)Math.Clamp(left / 2 ?? 0, usual, LongestStretch * usual);
        int done = state.Iteration + (state.IsAhead ? 1 : 0), warmUp = WarmUp(problem);
        int end = Math.Min(stop.Iterations, state.Iteration + length);
        Step StepAt(int iteration) => new(iteration, Steps.At(iteration, stop.Iterations), state.Roughness);
        Pass PassAt(int iteration) => iteration <= warmUp
            ? new Pass(Routine.WarmUp, new Step(iteration, FirstWarmUpStep / iteration))
            : new Pass(Routine.Iterate, StepAt(iteration));
        bool goesOn = !mayBeLast && end < stop.Iterations && end >= warmUp;
        return
        [
            .. Enumerable.Range(done + 1, end - done).Select(PassAt),
            new Pass(goesOn ? Routine.MeasureAndIterate : Routine.Measure, StepAt(end)),
        ];
    }

    public override double? Gap(Problem problem, Reduction sums) =>
        problem.Model.IsVoxelwiseFit ? null : Math.Max(0, sums[Quantity.Gap]);

    public override StopReason? ReasonToStop(Problem problem, StopRule stop, SolverState state) =>
        problem.Model.IsVoxelwiseFit ? StopReason.ClosedForm : state.IsAhead ? null : Verdict(stop, state);

    /// <summary>The first two are short, so that the gap's fall is known early.</summary>
    protected override int RoundLength(Problem problem, StopRule stop, SolverState state) =>
        (state.Iteration - WarmUp(problem)) switch
        {
            < 0 and var behind => -behind,
            var done when done < FirstRoundLength => FirstRoundLength / 2,
            _ => base.RoundLength(problem, stop, state),
        };

    private static StopReason? Verdict(StopRule stop, SolverState state) =>
        stop.Verdict(state, state.History[^1] switch
        {
            var last when last.Gap <= stop.Tolerance * state.FreeEnergy => StopReason.GapClosed,
            var last when last.SignalDistance < stop.ShareOfNoise => StopReason.SignalSettled,
            _ => null,
        });

    /// <summary>
    /// Started from the data, it would stay in the nearest local minimum. So large proximal steps come first.
    /// </summary>
    private static int WarmUp(Problem problem) => problem.Manifold.IsHadamard ? 0 : 20;

    /// <summary>
    /// When the gap is due to close, if that can be told. It falls faster than by a power of the iteration,
    /// and slower than by a factor for each.
    /// </summary>
    private static double? IterationsLeft(Problem problem, StopRule stop, SolverState state)
    {
        int warmUp = WarmUp(problem);
        if (state.History is not [.., var before, var last] || stop.Tolerance == 0 || before.Iteration <= warmUp)
            return null;

        (double done, double span) = (last.Iteration - warmUp, last.Iteration - before.Iteration);
        double? Until(double? then, double? now, double target)
        {
            if (!(now < then) || target == 0)
                return null;
            double spansLeft = Math.Log(now.Value / target) / Math.Log(then.Value / now.Value);
            double byPower = done * (Math.Pow(done / (done - span), spansLeft) - 1), byFactor = span * spansLeft;
            return (byPower + byFactor) / 2;
        }

        double? ofAll = Until(before.Gap, last.Gap, stop.Tolerance * state.FreeEnergy);
        double? ofSignal = Until(before.SignalDistance, last.SignalDistance, stop.ShareOfNoise);
        return ofSignal < ofAll ? ofSignal : ofAll ?? ofSignal;
    }
}
