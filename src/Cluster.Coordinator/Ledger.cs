using Tessera.Node.Clustering;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator;

/// <summary>What one node has done for a job.</summary>
internal sealed record NodeUse
{
    public NodeOffer Offer { get; set; }

    /// <summary>Those that it had at the end.</summary>
    public int Tiles { get; set; }

    /// <summary>Null unless it is another process, and was there at the end.</summary>
    public long? PeakBytes { get; set; }

    /// <summary>The time of the rounds that it took part in, times its threads.</summary>
    public double ThreadSeconds { get; set; }

    /// <summary>The part of that in which tiles computed.</summary>
    public double ComputeSeconds { get; set; }

    public double WaitingSeconds => Math.Max(0, ThreadSeconds - ComputeSeconds);
}

/// <summary>What a job has taken, over all its attempts.</summary>
internal sealed class Ledger
{
    /// <summary>Time in rounds, without starting, reading and writing.</summary>
    public TimeSpan SolveTime { get; set; }

    /// <summary>Time to read the input into the tiles, and to write their results.</summary>
    public (TimeSpan Load, TimeSpan Collect) TransferTime { get; set; }

    public Effort Effort { get; set; }

    /// <summary>Time until the first nodes had joined.</summary>
    public TimeSpan JoinTime { get; set; }

    public int Recoveries { get; set; }

    /// <summary>The highest iteration that an attempt has reached, or null before the first round.</summary>
    public int? Furthest { get; set; }

    /// <summary>How many tiles of the last attempt read and wrote shared files themselves.</summary>
    public (int Read, int Written) StoreTiles { get; set; }

    public int? ResumedFrom { get; set; }

    /// <summary>Those of the last attempt.</summary>
    public IReadOnlyList<NodeOffer> Nodes { get; set; } = [];

    /// <summary>By node. The coordinator's own process has none.</summary>
    public Dictionary<int, string> Addresses { get; } = [];

    /// <summary>By node, of all that have taken part in a round.</summary>
    public Dictionary<int, NodeUse> Uses { get; } = [];

    /// <summary>Where the tiles of the last attempt are.</summary>
    public Peer[] Tiles { get; set; } = [];

    public FaultLog Faults { get; } = new();

    public void Observe(string kind, NodeOffer node) => Faults.Observe(kind, node, Addresses.GetValueOrDefault(node.Id));

    public NodeUse UseOf(int node) => Uses.TryGetValue(node, out NodeUse? use) ? use : Uses[node] = new NodeUse();
}
