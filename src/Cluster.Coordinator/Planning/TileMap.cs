using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Planning;

/// <summary>The node and the shard of each tile.</summary>
internal sealed class TileMap
{
    private readonly int[] numbers;
    private readonly Dictionary<int, List<Peer>> byNode = [];

    /// <summary>For each place in the tiling, one more than its tile's index in <see cref="Tiles"/>, or 0.</summary>
    private readonly int[] places;

    public TileMap(Peer[] tiles)
    {
        (Tiles, numbers) = ([.. tiles], Array.ConvertAll(tiles, tile => tile.Tile));
        Array.Sort(numbers, Tiles);
        places = new int[numbers[^1] + 1];
        for (int i = 0; i < Tiles.Length; i++)
        {
            (byNode.GetValueOrDefault(Tiles[i].Node) ?? (byNode[Tiles[i].Node] = [])).Add(Tiles[i]);
            places[numbers[i]] = i + 1;
        }

        Hosts = [.. byNode.Keys];
    }

    /// <summary>The tiles, in the order of their numbers.</summary>
    public Peer[] Tiles { get; }

    /// <summary>The nodes that have tiles.</summary>
    public int[] Hosts { get; }

    public IReadOnlyList<Peer> On(int node) => byNode.GetValueOrDefault(node) ?? [];

    /// <summary>The tiles on other nodes with which a node's tiles exchange halos.</summary>
    public Peer[] NeighboursOf(int node, Topology topology)
    {
        HashSet<int> found = [];
        foreach (Peer own in Hosts.Length > 1 ? On(node) : [])
        {
            foreach (int other in topology.NeighboursOf(own.Tile, numbers))
            {
                if (other < places.Length && places[other] - 1 is >= 0 and var index && Tiles[index].Node != node)
                    found.Add(index);
            }
        }

        return [.. found.Select(index => Tiles[index])];
    }
}
