using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// Places tiles by recursive bisection: it halves the nodes, and cuts the tiles so that the voxels with data divide as
/// the nodes' shares do. Each node gets a compact block, and few halos cross the network.
/// </summary>
internal static class TilePlacement
{
    /// <summary>
    /// Shards are what moves, so there must be enough to share out evenly among the nodes that join later.
    /// </summary>
    private const int LeastShardsPerNode = 8, LeastShards = 32;

    /// <summary>Shares tiles in proportion to threads, as far as the nodes have room for them.</summary>
    public static Peer[] Of(
        Survey survey,
        MemoryNeed need,
        IReadOnlyList<NodeResources> nodes,
        IReadOnlyDictionary<int, WorkerStatus>? workers = null)
    {
        var shares = new NodeShares(survey, need, nodes, workers);
        return shares.Place(node => node.Threads, capacities =>
        {
            var tiles = new List<Peer>(survey.Tiles.Count);
            foreach ((int node, PlannedTile[] block) in Bisect(survey.Tiling, [.. survey.Tiles], capacities).Index())
                Array.ForEach(block, tile => tiles.Add(new Peer(tile.Index, shares.Usable[node].Id)));
            return [.. tiles];
        });
    }

    /// <summary>
    /// Cuts each node's tiles further into compact blocks, and gives each block a new shard on that node.
    /// </summary>
    public static Peer[] InShards(Survey survey, Peer[] tiles, Func<int, int> newShardOn)
    {
        (var planned, var placement) = (survey.Tiles.ToDictionary(tile => tile.Index), new TileMap(tiles));
        double[] even = [.. Enumerable.Repeat(1.0, Math.Max(LeastShardsPerNode, LeastShards / placement.Hosts.Length))];
        var sharded = new List<Peer>(tiles.Length);
        foreach (int node in placement.Hosts)
        {
            PlannedTile[] own = [.. placement.On(node).Select(tile => planned[tile.Tile])];
            foreach (PlannedTile[] block in Bisect(survey.Tiling, own, even).Where(block => block.Length > 0))
            {
                int shard = newShardOn(node);
                Array.ForEach(block, tile => sharded.Add(new Peer(tile.Index, node, shard)));
            }
        }

        return [.. sharded];
    }

    /// <summary>The boxes of a map stage for each node, as if all boxes were full.</summary>
    public static int[][] OfBoxes(Tiling tiling, IEnumerable<NodeResources> nodes) =>
    [
        .. Bisect(
            tiling,
            [.. Enumerable.Range(0, tiling.Count).Select(part => new PlannedTile(part, tiling[part].Volume))],
            [.. nodes.Select(node => (double)node.Threads)]).Select(block => Array.ConvertAll(block, box => box.Index)),
    ];

    /// <summary>Returns a block for each capacity, which may be empty.</summary>
    private static IEnumerable<PlannedTile[]> Bisect(Tiling tiling, PlannedTile[] tiles, double[] capacities)
    {
        if (capacities.Length == 1 || tiles.Length == 0)
            return capacities.Select(_ => tiles);

        // A third or two fifths are split off where the number divides so, as the tile size expects.
        int prime = Array.Find(TileSizing.SmallPrimes, one => capacities.Length % one == 0);
        int half = prime == 0 ? capacities.Length / 2 : capacities.Length / prime * (prime / 2);
        double wanted = tiles.Sum(tile => tile.Voxels) * (capacities[..half].Sum() / capacities.Sum());
        (Box layout, Int3 extent) = (tiling.Layout, tiling.BoundsOf(tiles.Select(tile => tile.Index)).Size);
        Int3[] places = Array.ConvertAll(tiles, tile => layout.PositionOf(tile.Index));
        int axis = Enumerable.Range(0, 3).MinBy(a => AreaOfCut(tiles, places, a, wanted, extent, tiling.TileSize));
        (var order, int cut) = (new long[tiles.Length], 0);
        for (int i = 0; i < order.Length; i++)
            order[i] = (long)places[i][axis] << 32 | (uint)tiles[i].Index;
        PlannedTile[] sorted = [.. tiles];
        Array.Sort(order, sorted);
        for (long taken = 0; cut < sorted.Length && taken + sorted[cut].Voxels / 2.0 <= wanted; cut++)
            taken += sorted[cut].Voxels;
        return Bisect(tiling, sorted[..cut], capacities[..half])
            .Concat(Bisect(tiling, sorted[cut..], capacities[half..]));
    }

    /// <summary>
    /// The area of a cut across an axis, over the block's volume. A cut that falls within a layer of tiles has a step,
    /// which adds the layer's own cross-section.
    /// </summary>
    private static double AreaOfCut(PlannedTile[] tiles, Int3[] places, int axis, double wanted, Int3 extent, Int3 tile)
    {
        if (extent[axis] <= tile[axis])
            return double.PositiveInfinity;
        Dictionary<int, long> layers = [];
        for (int i = 0; i < tiles.Length; i++)
            layers[places[i][axis]] = layers.GetValueOrDefault(places[i][axis]) + tiles[i].Voxels;
        (double before, double nearest) = (0, double.PositiveInfinity);
        foreach (int layer in layers.Keys.Order())
            nearest = Math.Min(nearest, Math.Abs((before += layers[layer]) - wanted));
        bool hasStep = nearest > before / tiles.Length / 2;
        return (1 + (hasStep ? (double)tile[axis] / extent[axis == 0 ? 1 : 0] : 0)) / extent[axis];
    }
}
