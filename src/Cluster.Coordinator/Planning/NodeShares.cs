using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;

namespace Tessera.Coordinator.Planning;

/// <summary>Divides a job's tiles among nodes by their speed, as far as each node has room for its share.</summary>
internal sealed class NodeShares
{
    /// <summary>A tile may prove larger than its estimate, so a node's memory is filled only this far.</summary>
    private const double SafeFill = 0.85;

    private readonly Survey survey;
    private readonly MemoryNeed need;
    private readonly IReadOnlyDictionary<int, WorkerStatus>? workers;
    private readonly double allBytes, largestTile;
    private readonly int allNodes;

    /// <param name="survey">The tiles.</param>
    /// <param name="need">The memory that they take.</param>
    /// <param name="nodes">The nodes that could take some.</param>
    /// <param name="workers">The nodes' disks. Without them, each is taken to be large enough.</param>
    public NodeShares(
        Survey survey,
        MemoryNeed need,
        IReadOnlyList<NodeResources> nodes,
        IReadOnlyDictionary<int, WorkerStatus>? workers)
    {
        (this.survey, this.need, this.workers, allNodes) = (survey, need, workers, nodes.Count);
        foreach (PlannedTile tile in survey.Tiles)
        {
            double bytes = need.Of(survey.Tiling, tile).Bytes;
            (allBytes, largestTile) = (allBytes + bytes, Math.Max(largestTile, bytes));
        }

        Usable = nodes.Where(node => RoomOf(node) >= largestTile).ToArray() is [_, ..] roomy ? roomy : [.. nodes];
    }

    /// <summary>The nodes that have room for the largest tile, or all of them if none has.</summary>
    public NodeResources[] Usable { get; }

    /// <summary>
    /// Returns the first placement that needs no disk. If all do, no node gets more than its memory or its disk holds.
    /// </summary>
    /// <param name="speed">A node's speed.</param>
    /// <param name="place">Places the tiles, given a share for each of <see cref="Usable"/>.</param>
    /// <param name="granule">The part of all tiles by which a placement may miss a share, if it exceeds a tile.</param>
    public Peer[] Place(Func<NodeResources, double> speed, Func<double[], Peer[]> place, double granule = 0)
    {
        (double[] speeds, double margin) = ([.. Usable.Select(speed)], Math.Max(largestTile, granule * allBytes));
        MemoryPlan PlanOf(Peer[] tiles) => new(survey, need, tiles, Usable);
        Peer[] bySpeed = place(speeds);
        if (Usable.Length == 1 || !PlanOf(bySpeed).Spills)
            return bySpeed;

        double[] rooms = Array.ConvertAll(Usable, node => Math.Max(1, RoomOf(node)));
        double[] safeRooms = Array.ConvertAll(rooms, room => Math.Max(0, SafeFill * room - margin));
        foreach (double[]? shares in (double[]?[])[Capped(speeds, safeRooms), rooms.Sum() >= allBytes ? rooms : null])
        {
            if (shares is not null && place(shares) is var tiles && !PlanOf(tiles).Spills)
                return tiles;
        }

        if (workers is null || PlanOf(bySpeed).ShortageOn(workers) is null)
            return bySpeed;
        var sharing = Usable.CountBy(node => workers[node.Id].Disk).ToDictionary();
        double DiskOf(WorkerStatus worker) => (double)worker.FreeBytes / sharing[worker.Disk] - margin;
        double[] limits = [.. Usable.Select((node, i) => Math.Max(safeRooms[i], DiskOf(workers[node.Id])))];
        return Capped(speeds, limits) is { } limited ? place(limited) : bySpeed;
    }

    /// <summary>
    /// Shares the bytes in proportion to the speeds, but gives no node more than its limit. This is water-filling.
    /// Returns null if the limits are too small.
    /// </summary>
    private double[]? Capped(double[] speeds, double[] limits)
    {
        (var shares, double bytesLeft, double speedLeft) = (new double[speeds.Length], allBytes, speeds.Sum());
        foreach (int i in Enumerable.Range(0, speeds.Length).OrderBy(i => limits[i] / speeds[i]))
        {
            shares[i] = Math.Min(limits[i], bytesLeft * speeds[i] / speedLeft);
            (bytesLeft, speedLeft) = (bytesLeft - shares[i], speedLeft - speeds[i]);
        }

        return limits.Sum() >= allBytes ? shares : null;
    }

    private double RoomOf(NodeResources node) =>
        node.Memory - need.Overhead(node, survey.Tiling, survey.Tiles.Count / allNodes + 1);
}
