using Tessera.Node.Clustering;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator;

/// <summary>A copy of what a job's <see cref="Ledger"/> says at one moment, which any thread may read.</summary>
/// <param name="Nodes">Those that are admitted, with their addresses. The coordinator's own process has none.</param>
/// <param name="Tiles">Where the tiles are.</param>
/// <param name="Faults">All so far.</param>
/// <param name="Recoveries">How often it has rolled back.</param>
/// <param name="Effort">Of all rounds.</param>
/// <param name="IsWaiting">Whether it has work, and too few nodes for it.</param>
internal sealed record Overview((string? Address, NodeUse Use)[] Nodes, Peer[] Tiles, Fault[] Faults, int Recoveries, Effort Effort, bool IsWaiting)
{
    public static Overview Of(Ledger ledger, IEnumerable<NodeOffer> nodes, bool isWaiting) => new(
        [
            .. nodes.Select(node =>
                (ledger.Addresses.GetValueOrDefault(node.Id), (ledger.Uses.GetValueOrDefault(node.Id) ?? new NodeUse()) with { Offer = node })),
        ],
        ledger.Tiles, ledger.Faults.SoFar(), ledger.Recoveries, ledger.Effort, isWaiting);
}
