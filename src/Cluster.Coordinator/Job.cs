using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Rounds;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator;

/// <summary>A problem with its input and output.</summary>
internal sealed record Job(Problem Problem, StopRule Stop, Plan Plan, IImageSource Input, IImageSink Output);

/// <summary>Called from the coordinator, one call at a time.</summary>
internal interface IJobObserver
{
    void RoundFinished(Measurement measurement);
}

/// <summary>A finished job.</summary>
/// <param name="Course">Its measurements and why it stopped.</param>
/// <param name="Unreached">Holes with no path to a known voxel, which were left as they came.</param>
/// <param name="MeanMovement">The mean distance from a known voxel's data to its result.</param>
/// <param name="SolveTime">Time in rounds, without starting, reading and writing.</param>
/// <param name="Effort">What the rounds cost on the tiles.</param>
internal sealed record JobResult(Course Course, long Unreached, double MeanMovement, TimeSpan SolveTime, Effort Effort);

/// <summary>The job started and could not be finished. The message names the cause.</summary>
internal sealed class JobFailedException(string message, Exception? cause = null) : Exception(message, cause);
