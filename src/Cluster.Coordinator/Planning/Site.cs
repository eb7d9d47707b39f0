using Tessera.Node.Clustering;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>What the user gives a job to run on.</summary>
/// <param name="Threads">Per process.</param>
/// <param name="Memory">Per process.</param>
internal sealed record Site(int Threads, long Memory = long.MaxValue)
{
    /// <summary>How many must join, or null for one process.</summary>
    public int? Nodes { get; init; }

    /// <summary>Whether nodes that have more threads leave those idle.</summary>
    public bool CapsThreads { get; init; }

    public Int3? TileSize { get; init; }

    public string Scratch { get; init; } = Path.GetTempPath();

    /// <summary>Whether the user has named that folder.</summary>
    public bool IsScratchNamed { get; init; }

    /// <summary>The processes as they are expected, before any has joined.</summary>
    public NodeOffer[] Expected => [.. Enumerable.Range(0, Nodes ?? 1).Select(id => new NodeOffer(id, Threads, Memory, 0, IsRemote: Nodes is not null))];
}
