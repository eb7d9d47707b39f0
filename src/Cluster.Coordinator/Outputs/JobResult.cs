using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Recipes;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Outputs;

/// <summary>All that the summary and the report tell of a finished job. Its files are closed.</summary>
internal sealed record JobResult(JobPlan Plan, Solution Solution, JobMetrics Metrics, TimeSpan Total)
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
}
