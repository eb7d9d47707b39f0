using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Restoring;

/// <summary>All that the summary and the report tell of a finished run.</summary>
internal sealed record Outcome(string InputPath, string OutputPath, IRestorable Image, Job Job, JobResult Result, TimeSpan Total)
{
    /// <summary>The time to open the input, look through it and choose α.</summary>
    public TimeSpan Survey { get; init; }

    /// <summary>The time to put the output together and get it safely onto the disk.</summary>
    public TimeSpan Commit { get; init; }

    /// <summary>Of voxels, read and written by this process.</summary>
    public long CoordinatorBytes { get; init; }

    public bool ChoseAlpha { get; init; }

    public required Recipe Recipe { get; init; }

    /// <summary>Its name, and why it is not the one that suits the input.</summary>
    public required string AboutRecipe { get; init; }

    /// <summary>Null unless the values are diffusion tensors.</summary>
    public WhiteMatterChange? WhiteMatter { get; init; }

    public MapFiles? Maps { get; init; }

    /// <summary>Null unless the values are an interferogram.</summary>
    public ResidueCounts? Residues { get; init; }

    /// <summary>
    /// The voxels as they came: those that a recipe took for data in spite of slight damage count as damaged.
    /// </summary>
    public Census Voxels => Job.Plan.Census.AsTheyCame;

    public Measurement Last => Result.Course.History[^1];

    public Ledger Ledger => Result.Ledger;

    public bool Converged => Result.Course.HasConverged;

    public string SolverName => Job.Problem.Method.Name;

    /// <summary>That in which the job ended.</summary>
    public string PrecisionName => Job.Problem.At(Result.Course).Precision.ToString().ToLowerInvariant();

    public string? TensorOrderName => Image.TensorOrder?.ToString().ToLowerInvariant();

    public (string Code, string Text) StopDescription => Result.Course.Stopped switch
    {
        StopReason.ZeroEnergy => ("zero-energy", "the energy is zero"),
        StopReason.GapClosed => ("gap-closed", $"the gap fell below {Job.Stop.Tolerance:g2} of the energy"),
        StopReason.ClosedForm => ("closed-form", "the weighted least-squares fit needs none"),
        StopReason.Finished => ("finished", "the method takes no more"),
        StopReason.Rounding => ("rounding", "single precision can come no closer"),
        StopReason.Restless => ("restless", "the energy keeps jumping, however short the steps"),
        StopReason.Stalled => ("stalled", "no voxel alone can lower the energy"),
        StopReason.EnergySettled => ("energy-settled", $"the energy settled to within {Job.Stop.Tolerance:g2}"),
        StopReason.SmoothedEnergySettled => ("smoothed-energy-settled", "the smoothed energy settled"),
        _ => ("iteration-cap", "the iteration cap was reached"),
    };
}
