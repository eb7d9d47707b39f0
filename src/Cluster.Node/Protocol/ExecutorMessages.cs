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
    : Message
{
    /// <summary>A name that is the same on all nodes which share this scratch space.</summary>
    public string Disk => $"{Scratch} {Machine}".Trim();
}

/// <summary>Has a node run a map stage's task on some boxes. It answers with <see cref="TasksDone"/>.</summary>
/// <param name="Task">The task.</param>
/// <param name="Boxes">The boxes of the whole stage.</param>
/// <param name="Parts">The numbers of this node's boxes.</param>
/// <param name="AtOnce">How many boxes it works on at a time.</param>
/// <param name="Threads">The most threads that each of them may use.</param>
internal sealed record RunTasks(MapTask Task, Tiling Boxes, int[] Parts, int AtOnce, int Threads) : Message;

/// <summary>The results of some of a node's boxes.</summary>
internal sealed record TasksDone(int[] Parts, object[] Results) : Message;

/// <summary>
/// Asks an executor to answer <see cref="Done"/> once Akka has stopped these tiles to hand their shards off.
/// </summary>
internal sealed record AwaitHandOff(Peer[] Tiles) : Message;

/// <summary>Asks the executor of a tile's former node for the <see cref="TileState"/>.</summary>
internal sealed record FetchTile(Peer Former) : Message;
