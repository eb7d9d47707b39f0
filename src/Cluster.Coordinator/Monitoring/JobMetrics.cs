using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Coordinator.Monitoring;

/// <summary>What one node has done for a job.</summary>
internal sealed record NodeMetrics
{
    public NodeResources Resources { get; set; } = NodeResources.Unknown;

    /// <summary>The tiles that it had at the end.</summary>
    public int Tiles { get; set; }

    /// <summary>The peak memory of its process, if it was still there at the end.</summary>
    public long? PeakBytes { get; set; }

    /// <summary>The time of the rounds that it took part in, times its threads.</summary>
    public double ThreadSeconds { get; set; }

    /// <summary>The part of that time in which tiles computed.</summary>
    public double ComputeSeconds { get; set; }

    public double WaitingSeconds => Math.Max(0, ThreadSeconds - ComputeSeconds);
}

/// <summary>A copy of a job's metrics at one moment, which any thread may read.</summary>
/// <param name="Nodes">
/// The nodes that are admitted, with their addresses. The coordinator's own process has none.
/// </param>
/// <param name="Tiles">Where the tiles are.</param>
/// <param name="Faults">All faults so far.</param>
/// <param name="Recoveries">How often the job has rolled back.</param>
/// <param name="Cost">The cost of all rounds.</param>
/// <param name="IsWaiting">Whether the job has work, and too few nodes for it.</param>
internal sealed record JobStatus(
    (string? Address, NodeMetrics Use)[] Nodes,
    Peer[] Tiles,
    Fault[] Faults,
    int Recoveries,
    RoundCost Cost,
    bool IsWaiting)
{
    /// <inheritdoc cref="JobMetrics.LastCheckpoint"/>
    public long? LastCheckpoint { get; init; }
}

/// <summary>What a job has taken, over all its stages and epochs. Only the job's own thread changes it.</summary>
internal sealed class JobMetrics
{
    /// <summary>The time until the first nodes had joined.</summary>
    public TimeSpan JoinTime { get; set; }

    /// <summary>The time to open the input, survey it and choose α.</summary>
    public TimeSpan SurveyTime { get; set; }

    public TimeSpan LoadTime { get; set; }

    /// <summary>The time in rounds, without starting, reading and writing.</summary>
    public TimeSpan SolveTime { get; set; }

    /// <summary>The time to write the tiles' results, put the output together and get it onto the disk.</summary>
    public TimeSpan CollectTime { get; set; }

    public RoundCost Cost { get; set; }

    public int Recoveries { get; set; }

    /// <summary>The highest iteration that any epoch has reached, or null before the first round.</summary>
    public int? Furthest { get; set; }

    public int? ResumedFrom { get; set; }

    /// <summary>When the last checkpoint was completed, as a timestamp, or null if this run has taken none.</summary>
    public long? LastCheckpoint { get; set; }

    /// <summary>How many tiles on nodes read and wrote the files themselves, and not through the coordinator.</summary>
    public (int Read, int Written) StoreTiles { get; set; }

    /// <summary>The nodes that hosted the tiles last.</summary>
    public IReadOnlyList<NodeResources> Nodes { get; set; } = [];

    /// <summary>Where the tiles were last.</summary>
    public Peer[] Tiles { get; set; } = [];

    /// <summary>The address of each node. The coordinator's own process has none.</summary>
    public Dictionary<int, string> Addresses { get; } = [];

    /// <summary>An entry for each node that has taken part in a round.</summary>
    public Dictionary<int, NodeMetrics> PerNode { get; } = [];

    public FaultLog Faults { get; } = new();

    public void Observe(string kind, NodeResources node) =>
        Faults.Observe(kind, node.Process, Addresses.GetValueOrDefault(node.Id));

    /// <summary>Adds the time of a round in which these nodes took part.</summary>
    public void AddRound(IEnumerable<NodeResources> nodes, TimeSpan time)
    {
        SolveTime += time;
        foreach (NodeResources node in nodes)
        {
            NodeMetrics use = Of(node.Id);
            (use.Resources, use.ThreadSeconds) = (node, use.ThreadSeconds + node.Threads * time.TotalSeconds);
        }
    }

    public NodeMetrics Of(int node) => PerNode.GetValueOrDefault(node) ?? (PerNode[node] = new NodeMetrics());

    public JobStatus Snapshot(IEnumerable<NodeResources> admitted, bool isWaiting) => new(
        [
            .. admitted.Select(node => (
                Addresses.GetValueOrDefault(node.Id),
                (PerNode.GetValueOrDefault(node.Id) ?? new NodeMetrics()) with { Resources = node })),
        ],
        Tiles, Faults.SoFar(), Recoveries, Cost, isWaiting)
    {
        LastCheckpoint = LastCheckpoint,
    };
}
