using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Planning;

/// <summary>Another placement that moves few tiles. It is less compact than a fresh one, which the next epoch gets.</summary>
internal static class Rebalancing
{
    /// <summary>Each node gives up its last tiles until it has its share, and those go in order to the nodes that have too few.</summary>
    /// <param name="plan">It tells each tile's voxels.</param>
    /// <param name="tiles">Where they are.</param>
    /// <param name="weights">By node. One that is not named gives up all.</param>
    public static Peer[] Of(Plan plan, Peer[] tiles, IReadOnlyDictionary<int, double> weights)
    {
        Dictionary<int, long> voxels = plan.Tiles.ToDictionary(tile => tile.Index, tile => tile.Voxels);
        double perWeight = voxels.Values.Sum() / weights.Values.Sum();
        Dictionary<int, double> room = weights.ToDictionary(node => node.Key, node => node.Value * perWeight);
        Peer[] placed = [.. tiles];
        List<int> given = [];
        foreach ((int i, Peer tile) in tiles.Index())
        {
            if (room.GetValueOrDefault(tile.Node) >= voxels[tile.Tile] / 2.0)
                room[tile.Node] -= voxels[tile.Tile];
            else
                given.Add(i);
        }

        int taker = room.MaxBy(node => node.Value).Key;
        foreach (int i in given)
        {
            long size = voxels[tiles[i].Tile];
            taker = room[taker] >= size / 2.0 ? taker : room.MaxBy(node => node.Value).Key;
            (placed[i], room[taker]) = (tiles[i] with { Node = taker }, room[taker] - size);
        }

        return placed;
    }
}
