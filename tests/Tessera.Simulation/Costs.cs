namespace Tessera.Simulation;

/// <summary>What the parts of a job cost in processor seconds, as a benchmark measures them.</summary>
/// <param name="Iteration">The seconds for one voxel's iteration, with its share of halos and sums.</param>
/// <param name="Load">The seconds to read a voxel into its tile.</param>
/// <param name="Write">The seconds to write a voxel's result.</param>
/// <param name="Packet">The seconds for a packet through Akka, half at each end.</param>
/// <param name="Byte">The seconds for each of a packet's bytes, half at each end.</param>
internal sealed record Costs(double Iteration, double Load, double Write, double Packet, double Byte);

/// <summary>The machines and the network that a simulation assumes.</summary>
/// <param name="Threads">The compute threads of each node.</param>
/// <param name="Latency">The seconds that a packet travels.</param>
/// <param name="Bandwidth">The bytes that a process's network card moves in a second, in each direction.</param>
/// <param name="StorageBandwidth">The bytes that the shared file system moves in a second, for all nodes.</param>
internal sealed record Hardware(int Threads, double Latency, double Bandwidth, double StorageBandwidth)
{
    /// <summary>
    /// If it is set, all processes share one machine with so many cores. Otherwise each node has a core per thread.
    /// </summary>
    public int? SharedCores { get; init; }
}
