using Tessera.Imaging;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Node.Protocol;

/// <summary>The first request to each node in an epoch. It is answered by a <see cref="WorkerStatus"/>.</summary>
/// <param name="Job">The job, with its input as the recipe opens it.</param>
/// <param name="Files">All files of the input.</param>
/// <param name="Stamp">The files' stamp on the coordinator, by which a node tells if it sees the same ones.</param>
/// <param name="Findings">What has been found in the input's values, or null if this node is to look at them.</param>
internal sealed record OpenJob(JobSpec Job, string[] Files, ulong? Stamp, Findings? Findings) : Message;

/// <summary>Asks an executor for a <see cref="WorkerStatus"/>.</summary>
internal sealed record GetStatus : Message;

/// <summary>What a node has for a job.</summary>
/// <param name="SeesInput">Whether it reads the input itself, and not through the coordinator.</param>
/// <param name="Scratch">The folder that it uses as scratch space.</param>
/// <param name="Machine">The name of its machine, or empty if all machines share that folder.</param>
/// <param name="FreeBytes">The free space in that folder.</param>
/// <param name="PeakBytes">The most memory that its process has held.</param>
internal sealed record WorkerStatus(bool SeesInput, string Scratch, string Machine, long FreeBytes, long PeakBytes = 0)
    : Message;

/// <summary>Runs a map stage's task on one box, with at most this many threads.</summary>
internal sealed record RunTask(MapTask Task, int Part, Box Box, int Threads) : Message;

internal sealed record TaskDone(int Part, object Result) : Message;

/// <summary>
/// Asks an executor to answer <see cref="Done"/> once Akka has stopped these tiles to hand their shards off.
/// </summary>
internal sealed record AwaitHandOff(Peer[] Tiles) : Message;

/// <summary>A tile asks the executor of its former node for its <see cref="TileState"/>.</summary>
internal sealed record FetchTile(Peer Former) : Message;
