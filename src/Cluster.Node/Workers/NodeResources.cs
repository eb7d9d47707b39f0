namespace Tessera.Node.Workers;

/// <summary>What a node offers to jobs.</summary>
/// <param name="Id">The node's unique number in the cluster.</param>
/// <param name="Threads">The node's compute threads.</param>
/// <param name="Memory">The bytes that it may use.</param>
/// <param name="VectorBits">The width of its kernels' vectors.</param>
/// <param name="IsRemote">Whether it is a process of a cluster, and not the coordinator's own.</param>
/// <remarks>
/// Like the planner's other records, this is a class: LINQ over a struct has to be compiled each time a job starts.
/// </remarks>
internal sealed record NodeResources(int Id, int Threads, long Memory, int VectorBits, bool IsRemote = false)
{
    /// <summary>Stands for a node that has not said what it has.</summary>
    public static NodeResources Unknown { get; } = new(0, 0, 0, 0);

    /// <summary>Whether it has been told to stop, and stays only until its tiles are safe.</summary>
    public bool IsLeaving { get; init; }

    /// <summary>The id of its process, by which a coordinator recognises the nodes that it has started.</summary>
    public int Process { get; init; }

    /// <summary>The number of cores that it may run on.</summary>
    public int Cores { get; init; }
}
