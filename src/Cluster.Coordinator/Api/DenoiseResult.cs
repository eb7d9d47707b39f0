using Tessera.Coordinator.Outputs;
using Tessera.Solvers.Algorithms;

namespace Tessera;

/// <summary>The state of a run after a round of iterations.</summary>
public sealed class DenoiseProgress
{
    internal DenoiseProgress(Measurement measurement) => (Iteration, Energy, Gap) = measurement;

    /// <summary>The iterations so far.</summary>
    public int Iteration { get; }

    /// <summary>The energy after those iterations.</summary>
    public double Energy { get; }

    /// <summary>The solver's estimate of the energy above the minimum, if it has one.</summary>
    public double? Gap { get; }
}

/// <summary>A finished run.</summary>
public sealed class DenoiseResult
{
    internal DenoiseResult(double[] values, JobResult result, IReadOnlyList<string> warnings) =>
        (Values, Alpha, Final, Converged, Warnings) =
            (values, result.Problem.Model.Alpha, new(result.Last), result.State.HasConverged, warnings);

    /// <summary>The restored array, laid out as the input was.</summary>
    public double[] Values { get; }

    /// <summary>The α that was used.</summary>
    public double Alpha { get; }

    /// <summary>The last round's figures.</summary>
    public DenoiseProgress Final { get; }

    /// <summary>False if the run ended at its cap.</summary>
    public bool Converged { get; }

    /// <summary>What looked doubtful about the input.</summary>
    public IReadOnlyList<string> Warnings { get; }
}
