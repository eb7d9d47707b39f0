using Tessera.Node.Clustering;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Planning;

/// <summary>How fast the nodes' threads have been. It moves tiles, and so affects the time alone, never the result.</summary>
internal sealed class NodeSpeeds(Plan plan)
{
    /// <summary>Shorter stretches show the compiler and the machines' noise.</summary>
    private const double LeastSeconds = 8;

    /// <summary>Moving tiles must shorten the rounds by this factor; a node is slow if its threads are this much slower.</summary>
    private const double LeastGain = 1.25, Slow = 1.5;

    private readonly Dictionary<int, long> voxels = plan.Tiles.ToDictionary(tile => tile.Index, tile => tile.Voxels);

    /// <summary>By node: the time on its threads in this stretch, and the speed of one of them beside the fastest.</summary>
    private readonly Dictionary<int, double> seconds = [], speeds = [];

    public void Note(int node, double computeSeconds) => seconds[node] = seconds.GetValueOrDefault(node) + computeSeconds;

    /// <summary>Tiles have moved, so the stretch begins anew.</summary>
    public void Restart() => seconds.Clear();

    public double WeightOf(NodeOffer node) => node.Threads * speeds.GetValueOrDefault(node.Id, 1);

    /// <summary>After a round. Ends a stretch that is long enough, and gives the nodes that have turned slow, and by what factor.</summary>
    /// <returns>Null while the stretch goes on.</returns>
    public (int Node, double Factor)[]? Measure(Peer[] tiles, IReadOnlyList<NodeOffer> nodes)
    {
        if (seconds.Count < 2 || nodes.Max(node => seconds.GetValueOrDefault(node.Id) / node.Threads) < LeastSeconds)
            return null;
        Dictionary<int, double> rates = VoxelsByNode(tiles).Where(node => seconds.GetValueOrDefault(node.Key) > 0)
            .ToDictionary(node => node.Key, node => node.Value / seconds[node.Key]);
        List<(int, double)> turned = [];
        foreach ((int node, double rate) in rates)
        {
            double speed = rate / rates.Values.Max();
            if (speed * Slow < 1 && speeds.GetValueOrDefault(node, 1) * Slow >= 1)
                turned.Add((node, 1 / speed));
            speeds[node] = speed;
        }

        Restart();
        return [.. turned];
    }

    public bool IsWorthMoving(Peer[] now, Peer[] then, IReadOnlyList<NodeOffer> nodes)
    {
        double Round(Peer[] tiles) => VoxelsByNode(tiles).Max(own => own.Value / WeightOf(nodes.First(node => node.Id == own.Key)));
        return Round(now) > LeastGain * Round(then);
    }

    private IEnumerable<KeyValuePair<int, long>> VoxelsByNode(Peer[] tiles) =>
        tiles.AggregateBy(tile => tile.Node, 0L, (sum, tile) => sum + voxels[tile.Tile]);
}
