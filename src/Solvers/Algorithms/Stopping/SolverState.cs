using System.Collections.Immutable;
using System.Text.Json.Serialization;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The state of the image at the end of a round. The gap is the solver's estimate of the energy above its minimum, if it has one.</summary>
internal sealed record Measurement(int Iteration, double Energy, double? Gap = null)
{
    /// <summary>The <see cref="SignalGap.Distance"/>, if it was measured.</summary>
    public double? SignalDistance { get; init; }
}

/// <summary>How far a job has come. With the problem, it determines every later round.</summary>
/// <param name="GuessPasses">Passes spent on first guesses for holes.</param>
/// <param name="IsGuessing">Whether those are still spreading.</param>
/// <param name="History">One measurement per round, from iteration 0.</param>
/// <param name="Stopped">Why the job has ended, or null.</param>
internal sealed record SolverState(
    int GuessPasses, bool IsGuessing, ImmutableArray<Measurement> History, StopReason? Stopped)
{
    /// <summary>The mean distance between neighbours that differ at the start, if the solver measures it.</summary>
    public double Roughness { get; init; } = 1;

    /// <summary>The usual weight of the data term, if the solver measures it. As a mean of roots, it is not ruled by a few large weights.</summary>
    public double DataWeight { get; set; } = 1;

    /// <summary>The energy between voxels that are held, if the solver measures it.</summary>
    public double HeldEnergy { get; init; }

    /// <summary>In single precision, the sum of <see cref="Quantity.Grain"/> at the start.</summary>
    public double Grain { get; init; }

    /// <summary>Whether <see cref="Precision.Auto"/> has gone on to double.</summary>
    public bool IsWidened { get; init; }

    /// <summary>Whether <see cref="Precision.Single"/> can come no closer.</summary>
    public bool IsSpent { get; init; }

    /// <summary>Whether the image has taken one iteration since its last measurement.</summary>
    public bool IsAhead { get; init; }

    /// <summary>
    /// Whether the image comes from a problem that differs from this one, so that its history does not apply.
    /// </summary>
    [JsonIgnore]
    public bool IsInherited { get; init; }

    /// <summary>What a gap is compared with. A few holes in a large image have a tiny share of its energy, and must converge all the same.</summary>
    public double FreeEnergy => History.IsEmpty ? 0 : Math.Max(History[^1].Energy - HeldEnergy, 1e-9 * HeldEnergy);

    /// <summary>Weighted means whose search gave up, in the last measurement.</summary>
    public long UnsettledMeans { get; init; }

    /// <summary>Whether it has ended where its method says that the minimum is.</summary>
    public bool HasConverged => Stopped is StopReason.ZeroEnergy or StopReason.GapClosed or StopReason.SignalSettled
        or StopReason.EnergySettled or StopReason.ClosedForm or StopReason.Finished;

    public bool IsFinite => double.IsFinite(History[^1].Energy + (History[^1].Gap ?? 0) + Grain);

    public int Iteration => History.IsEmpty ? 0 : History[^1].Iteration;

    /// <summary>After one more measurement. The first may bring the image's own scales too, and so may one that is repeated for them.</summary>
    public SolverState With(Measurement measurement, Reduction sums)
    {
        bool bringsScales = (History.IsEmpty || (measurement.Iteration == Iteration && measurement.Gap is null))
            && sums[Quantity.Edges] > 0;
        return this with
        {
            History = History.Add(measurement),
            UnsettledMeans = (long)sums[Quantity.UnsettledMeans],
            Roughness = bringsScales ? sums[Quantity.EdgeLength] / sums[Quantity.Edges] : Roughness,
            DataWeight = sums[Quantity.Weighted] > 0
                ? Math.Pow(sums[Quantity.RootWeight] / sums[Quantity.Weighted], 2)
                : DataWeight,
            Grain = History.IsEmpty ? sums[Quantity.Grain] : Grain,
            HeldEnergy = bringsScales ? sums[Quantity.HeldEnergy] : HeldEnergy,
        };
    }
}
