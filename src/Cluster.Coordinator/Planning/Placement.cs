using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// Which node hosts which tile, by recursive bisection: halve the nodes, and cut the tiles across their longest extent so that
/// the voxels with data divide like the nodes' threads. Each node gets a compact block, and few halos cross the network.
/// </summary>
internal static class Placement
{
    /// <summary>By memory instead, if only that spares the tiles from resting. </summary>
    public static Peer[] Of(Plan plan, MemoryNeed need, IReadOnlyList<NodeOffer> nodes)
    {
        NodeOffer[] usable = Usable(plan, need, nodes);
        double Room(NodeOffer node) => RoomOf(node, plan, need, nodes.Count);
        Peer[] By(Func<NodeOffer, double> capacity) =>
            [.. Bisect(plan.Tiling, [.. plan.Tiles], usable, capacity).OrderBy(peer => peer.Tile)];
        bool Fits(Peer[] peers) => new Quarters(plan, need, peers, usable).Shares.All(share => !share.Rests);

        Peer[] byThreads = By(node => node.Threads);
        return usable.Length > 1 && !Fits(byThreads) && By(node => Math.Max(1, Room(node))) is var byMemory && Fits(byMemory)
            ? byMemory
            : byThreads;
    }

    /// <summary>Those with room for any one tile, or all if none has.</summary>
    public static NodeOffer[] Usable(Plan plan, MemoryNeed need, IReadOnlyList<NodeOffer> nodes)
    {
        double largest = plan.Tiles.Max(tile => need.Of(plan.Tiling, tile).Bytes);
        return nodes.Where(node => RoomOf(node, plan, need, nodes.Count) >= largest).ToArray() is [_, ..] some ? some : [.. nodes];
    }

    /// <summary>Every box of a tiling, as if all were full.</summary>
    public static IEnumerable<Peer> OfAll(Tiling tiling, IEnumerable<NodeOffer> nodes) => Bisect(
        tiling,
        [.. Enumerable.Range(0, tiling.Count).Select(part => new PlannedTile(part, tiling[part].Volume))],
        [.. nodes],
        node => node.Threads);

    public static Box Bounds(Tiling tiling, IReadOnlyList<PlannedTile> tiles) => new(
        tiles.Select(tile => tiling[tile.Index].Start).Aggregate(Int3.Min),
        tiles.Select(tile => tiling[tile.Index].End).Aggregate(Int3.Max));

    private static double RoomOf(NodeOffer node, Plan plan, MemoryNeed need, int nodes) =>
        node.Memory - need.Overhead(node, plan.Tiling, plan.Tiles.Count / nodes + 1);

    private static IEnumerable<Peer> Bisect(Tiling tiling, PlannedTile[] tiles, NodeOffer[] nodes, Func<NodeOffer, double> capacity)
    {
        if (nodes.Length == 1 || tiles.Length == 0)
            return tiles.Select(tile => new Peer(tile.Index, nodes[0].Id));

        Int3 extent = Bounds(tiling, tiles).Size;
        int axis = Enumerable.Range(0, 3).MaxBy(a => extent[a] > tiling.TileSize[a] ? extent[a] : 0), half = nodes.Length / 2;
        PlannedTile[] sorted = [.. tiles.OrderBy(tile => tiling[tile.Index].Start[axis]).ThenBy(tile => tile.Index)];
        double wanted = sorted.Sum(tile => tile.Voxels) * nodes[..half].Sum(capacity) / nodes.Sum(capacity);
        int cut = 0;
        for (long taken = 0; cut < sorted.Length && taken + sorted[cut].Voxels / 2.0 <= wanted; cut++)
            taken += sorted[cut].Voxels;
        return Bisect(tiling, sorted[..cut], nodes[..half], capacity).Concat(Bisect(tiling, sorted[cut..], nodes[half..], capacity));
    }
}
