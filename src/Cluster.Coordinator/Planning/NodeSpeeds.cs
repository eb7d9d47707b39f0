using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;

namespace Tessera.Coordinator.Planning;

/// <summary>Measures how fast the nodes' threads are. This moves tiles, which never changes the result.</summary>
internal sealed class NodeSpeeds(Survey survey)
{
    /// <summary>A shorter measurement would mostly show the compiler and the machines' noise.</summary>
    private const double LeastSeconds = 8;

    /// <summary>Tiles move only if that shortens the rounds by this factor.</summary>
    private const double LeastGain = 1.25;

    /// <summary>A node is called slow if its threads take this many times as long as the fastest.</summary>
    private const double Slow = 1.5;

    private readonly Dictionary<int, long> voxels =
        survey.Tiles.ToDictionary(tile => tile.Index, tile => tile.Voxels);

    /// <summary>
    /// Each node's compute time in this measurement, and its speed per thread relative to the fastest.
    /// </summary>
    private readonly Dictionary<int, double> seconds = [], speeds = [];

    public void Note(int node, double computeSeconds) =>
        seconds[node] = seconds.GetValueOrDefault(node) + computeSeconds;

    /// <summary>Tiles have moved, so the measurement begins anew.</summary>
    public void Restart() => seconds.Clear();

    public double WeightOf(NodeResources node) => node.Threads * speeds.GetValueOrDefault(node.Id, 1);

    /// <summary>Ends a measurement that is long enough, and returns the nodes that have turned slow.</summary>
    /// <returns>Each node with its factor, or null while the measurement goes on.</returns>
    public (int Node, double Factor)[]? Measure(Peer[] tiles, IReadOnlyList<NodeResources> nodes)
    {
        if (seconds.Count < 2 || nodes.Max(node => seconds.GetValueOrDefault(node.Id) / node.Threads) < LeastSeconds)
            return null;
        Dictionary<int, double> rates = VoxelsByNode(tiles).Where(node => seconds.GetValueOrDefault(node.Key) > 0)
            .ToDictionary(node => node.Key, node => node.Value / seconds[node.Key]);
        (List<(int, double)> turned, double fastest) = ([], rates.Values.Max());
        foreach ((int node, double rate) in rates)
        {
            double speed = rate / fastest;
            if (speed * Slow < 1 && speeds.GetValueOrDefault(node, 1) * Slow >= 1)
                turned.Add((node, 1 / speed));
            speeds[node] = speed;
        }

        Restart();
        return [.. turned];
    }

    public bool IsWorthMoving(Peer[] now, Peer[] then, IReadOnlyList<NodeResources> nodes)
    {
        Dictionary<int, double> weights = nodes.ToDictionary(node => node.Id, WeightOf);
        double Round(Peer[] tiles) => VoxelsByNode(tiles).Max(own => own.Value / weights[own.Key]);
        return Round(now) > LeastGain * Round(then);
    }

    private IEnumerable<KeyValuePair<int, long>> VoxelsByNode(Peer[] tiles) =>
        tiles.AggregateBy(tile => tile.Node, 0L, (sum, tile) => sum + voxels[tile.Tile]);
}
