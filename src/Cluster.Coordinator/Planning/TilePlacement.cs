using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// Places tiles by recursive bisection: it halves the nodes, and cuts the tiles across their longest extent so that the
/// voxels with data divide as the nodes' threads do. Each node gets a compact block, and few halos cross the network.
/// </summary>
internal static class TilePlacement
{
    /// <summary>
    /// Shards are what moves, so there must be enough to share out evenly among the nodes that join later.
    /// </summary>
    private const int LeastShardsPerNode = 8, LeastShards = 32;

    /// <summary>Shares tiles in proportion to threads, or to memory when that avoids spilling to disk.</summary>
    public static Peer[] Of(Survey survey, MemoryNeed need, IReadOnlyList<NodeResources> nodes)
    {
        NodeResources[] usable = Usable(survey, need, nodes);
        Peer[] By(Func<NodeResources, double> capacity) =>
        [
            .. Bisect(survey.Tiling, [.. survey.Tiles], [.. usable.Select(capacity)]).Zip(usable)
                .SelectMany(block => block.First, (block, tile) => new Peer(tile.Index, block.Second.Id))
                .OrderBy(peer => peer.Tile),
        ];
        bool Spills(Peer[] tiles) => new MemoryPlan(survey, need, tiles, usable).Spills;

        Peer[] byThreads = By(node => node.Threads);
        return usable.Length > 1 && Spills(byThreads)
            && By(node => Math.Max(1, RoomOf(node, survey, need, nodes.Count))) is var byMemory && !Spills(byMemory)
            ? byMemory
            : byThreads;
    }

    /// <summary>
    /// Cuts each node's tiles further into compact blocks, and gives each block a new shard on that node.
    /// </summary>
    public static IEnumerable<Peer> InShards(Survey survey, Peer[] tiles, Func<int, int> newShardOn)
    {
        (var planned, var byNode) = (survey.Tiles.ToDictionary(tile => tile.Index), tiles.ToLookup(tile => tile.Node));
        double[] even = [.. Enumerable.Repeat(1.0, Math.Max(LeastShardsPerNode, LeastShards / byNode.Count))];
        return from own in byNode
               from block in Bisect(survey.Tiling, [.. own.Select(tile => planned[tile.Tile])], even)
               where block.Length > 0
               let shard = newShardOn(own.Key)
               from tile in block
               select new Peer(tile.Index, own.Key, shard);
    }

    /// <summary>The boxes of a map stage for each node, as if all boxes were full.</summary>
    public static IEnumerable<int[]> OfBoxes(Tiling tiling, IEnumerable<NodeResources> nodes) => Bisect(
        tiling,
        [.. Enumerable.Range(0, tiling.Count).Select(part => new PlannedTile(part, tiling[part].Volume))],
        [.. nodes.Select(node => (double)node.Threads)]).Select(block => Array.ConvertAll(block, box => box.Index));

    /// <summary>The nodes that have room for the largest tile, or all of them if none has.</summary>
    public static NodeResources[] Usable(Survey survey, MemoryNeed need, IReadOnlyList<NodeResources> nodes)
    {
        double largest = survey.Tiles.Max(tile => need.Of(survey.Tiling, tile).Bytes);
        NodeResources[] roomy = [.. nodes.Where(node => RoomOf(node, survey, need, nodes.Count) >= largest)];
        return roomy.Length > 0 ? roomy : [.. nodes];
    }

    private static double RoomOf(NodeResources node, Survey survey, MemoryNeed need, int nodes) =>
        node.Memory - need.Overhead(node, survey.Tiling, survey.Tiles.Count / nodes + 1);

    /// <summary>Returns a block for each capacity, which may be empty.</summary>
    private static IEnumerable<PlannedTile[]> Bisect(Tiling tiling, PlannedTile[] tiles, double[] capacities)
    {
        if (capacities.Length == 1 || tiles.Length == 0)
            return capacities.Select(_ => tiles);

        (Int3 extent, int half) = (MemoryPlan.Bounds(tiling, tiles).Size, capacities.Length / 2);
        int axis = Enumerable.Range(0, 3).MaxBy(a => extent[a] > tiling.TileSize[a] ? extent[a] : 0), cut = 0;
        PlannedTile[] sorted = [.. tiles.OrderBy(tile => tiling[tile.Index].Start[axis]).ThenBy(tile => tile.Index)];
        double wanted = sorted.Sum(tile => tile.Voxels) * capacities[..half].Sum() / capacities.Sum();
        for (long taken = 0; cut < sorted.Length && taken + sorted[cut].Voxels / 2.0 <= wanted; cut++)
            taken += sorted[cut].Voxels;
        return Bisect(tiling, sorted[..cut], capacities[..half])
            .Concat(Bisect(tiling, sorted[cut..], capacities[half..]));
    }
}
