using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// Finds a new placement that moves few shards. It is less compact than the fresh one of the next epoch.
/// </summary>
internal static class Rebalancing
{
    /// <summary>Shares the shards out by the nodes' speeds, as far as the nodes have room for them.</summary>
    public static Peer[] Of(Survey survey, Peer[] tiles, NodeShares shares, Func<NodeResources, double> speed) =>
        shares.Place(
            speed,
            parts =>
                Of(survey, tiles, shares.Usable.Index().ToDictionary(node => node.Item.Id, node => parts[node.Index])),
            granule: (double)tiles.CountBy(tile => tile.Shard).Max(shard => shard.Value) / tiles.Length);

    /// <summary>
    /// Each node keeps its first shards, up to its share. The others go in order to the nodes that have room.
    /// </summary>
    /// <param name="survey">The survey, which gives each tile's number of voxels.</param>
    /// <param name="tiles">Where the tiles are.</param>
    /// <param name="weights">Each node's share. A node that is not named gives up all its shards.</param>
    public static Peer[] Of(Survey survey, Peer[] tiles, IReadOnlyDictionary<int, double> weights)
    {
        Dictionary<int, long> voxels = survey.Tiles.ToDictionary(tile => tile.Index, tile => tile.Voxels);
        double perWeight = voxels.Values.Sum() / weights.Values.Sum();
        Dictionary<int, double> room = weights.ToDictionary(node => node.Key, node => node.Value * perWeight);
        List<(int Shard, long Voxels)> given = [];
        foreach (((int shard, int node), long size) in tiles.AggregateBy(
            tile => (tile.Shard, tile.Node), 0L, (sum, tile) => sum + voxels[tile.Tile]))
        {
            if (room.GetValueOrDefault(node) >= size / 2.0)
                room[node] -= size;
            else
                given.Add((shard, size));
        }

        (Dictionary<int, int> takers, int taker) = ([], room.MaxBy(node => node.Value).Key);
        foreach ((int shard, long size) in given)
        {
            takers[shard] = taker = room[taker] >= size / 2.0 ? taker : room.MaxBy(node => node.Value).Key;
            room[taker] -= size;
        }

        return Array.ConvertAll(tiles, tile =>
            takers.GetValueOrDefault(tile.Shard, tile.Node) is var node && node != tile.Node
                ? tile with { Node = node, Moves = tile.Moves + 1 }
                : tile);
    }
}
