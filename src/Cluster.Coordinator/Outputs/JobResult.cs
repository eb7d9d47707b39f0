using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Recipes;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>What a runtime gives back for a job spec.</summary>
internal interface IRunResult;

/// <summary>All that the summary and the report tell of a finished job. Its files are closed.</summary>
internal sealed record JobResult(JobPlan Plan, Solution Solution, JobMetrics Metrics, TimeSpan Total) : IRunResult
{
    /// <summary>The bytes of voxels that the coordinator's process has read, written or passed on.</summary>
    public long CoordinatorBytes { get; init; }

    /// <summary>What the recipe has counted in the input and in the result.</summary>
    public IReadOnlyList<CountChange> Counts { get; init; } = [];

    public IRestorable Input => Plan.Input;

    public Problem Problem => Solution.Spec.Problem;

    public Survey Survey => Solution.Spec.Survey;

    public SolverState State => Solution.State;

    public Measurement Last => State.History[^1];

    /// <summary>
    /// The counts of the input's voxels. Those that a recipe took for data in spite of slight damage count as damaged.
    /// </summary>
    public Census Voxels => Survey.Census.AsTheyCame;

    /// <summary>The change in each class of tissue, or null unless the values are diffusion tensors.</summary>
    public TissueChanges? Tissue => Solution.Spec.Tissue is null
        ? null
        : Solution.Writes.Aggregate(default(TissueChanges), (sum, write) => sum + write.Tissue);

    public string? TensorOrderName => Input.TensorOrder?.ToString().ToLowerInvariant();

    public (string Code, string Text) StopDescription => State.Stopped switch
    {
        StopReason.ZeroEnergy => ("zero-energy", "the energy is zero"),
        StopReason.GapClosed => ("gap-closed", $"the gap fell below {Plan.Stop.Tolerance:g2} of the energy"),
        StopReason.SignalSettled => ("signal-settled", "the tensors stopped changing where there is signal"),
        StopReason.ClosedForm => ("closed-form", "the weighted least-squares fit needs none"),
        StopReason.Finished => ("finished", "the method takes no more"),
        StopReason.Rounding => ("rounding", "single precision can come no closer"),
        StopReason.Restless => ("restless", "the energy keeps jumping, however short the steps"),
        StopReason.Stalled => ("stalled", "no voxel alone can lower the energy"),
        StopReason.EnergySettled => ("energy-settled", $"the energy settled to within {Plan.Stop.Tolerance:g2}"),
        StopReason.SmoothedEnergySettled => ("smoothed-energy-settled", "the smoothed energy settled"),
        _ => ("iteration-cap", "the iteration cap was reached"),
    };

    /// <summary>Such as ", periodic along lon", or nothing.</summary>
    public string AboutPeriodicAxes => Input is ManifoldImage image && Problem.Periodic != Int3.Zero
        ? ", periodic along " + string.Join(" and ", Enumerable.Range(0, 3).Where(axis => Problem.Periodic[axis] == 1)
            .Select(axis => image.Array.File.Info.AxisAt(axis).Title))
        : "";

    /// <summary>The warnings about how the solver has ended.</summary>
    public IEnumerable<string> Doubts()
    {
        if (State.UnsettledMeans > 0)
            yield return $"{State.UnsettledMeans} weighted means did not converge, and count with their last " +
                "estimate. Their points lie far apart.";
        if (Problem.Model.Data.HoldsKnown && Voxels.Holes == 0)
            yield return "There was nothing to fill: every voxel has data. " +
                $"Name the holes with {Setting.Fill.Mention("FILE")}.";
        if (Last.Energy > 1.01 * State.History[0].Energy + 1e-12)
            yield return "The energy ended above where it began. " +
                $"Try more {Setting.Iterations.Mention()} or a smaller {Setting.Step.Mention()}.";
        if (Solution.Unreached > 0)
            yield return $"{Solution.Unreached} voxels have no path to a known voxel, and were left as they came.";
        if (State.Stopped == StopReason.SmoothedEnergySettled)
            yield return "The smoothed energy has its minimum a little above the true one. " +
                $"A smaller {Setting.Smoothing.Mention()} comes closer.";
        else if (State.Stopped == StopReason.Stalled)
            yield return "At a kink of the energy that can be short of the minimum. " +
                $"A smaller {Setting.Step.Mention()} comes closer.";
        else if (State.Stopped == StopReason.Restless)
            yield return "Some neighbours lie so far apart that their mean jumps, and the result is short of a " +
                $"minimum. A larger {Setting.Alpha.Mention()} helps.";
        else if (State.Stopped == StopReason.Rounding)
            yield return "Rounding keeps the result short of the tolerance. " +
                $"{Setting.Precision.Mention("auto")} goes on in double.";
        else if (!State.HasConverged)
            yield return $"Stopped at the cap of {Last.Iteration} iterations, so the result may be short of the " +
                $"minimum. {Setting.Iterations.Mention()} raises it.";
    }
}
