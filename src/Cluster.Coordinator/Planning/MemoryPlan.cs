using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>The memory that one node's part of a job takes.</summary>
/// <param name="Node">What the node has.</param>
/// <param name="Overhead">The bytes that it needs besides its tiles.</param>
/// <param name="Bytes">The bytes of all its tiles.</param>
/// <param name="Largest">The bytes of its largest tile.</param>
/// <param name="SweepAxis">The axis along which it has the most layers of tiles.</param>
internal sealed record NodeMemory(NodeResources Node, long Overhead, double Bytes, double Largest, int SweepAxis)
{
    public long Room => Node.Memory - Overhead;

    public bool Spills => Bytes > Room;

    /// <summary>
    /// The window of memory moves over all tiles, so if any tile spills, all come to lie on the disk.
    /// </summary>
    public double ScratchBytes => Spills ? Bytes : 0;
}

/// <summary>How placed tiles fit their nodes' memory and disks.</summary>
internal sealed class MemoryPlan
{
    private readonly Tiling tiling;
    private readonly MemoryNeed need;
    private readonly Dictionary<int, PlannedTile> tiles;
    private readonly Dictionary<int, NodeMemory> byNode = [];

    public MemoryPlan(Survey survey, MemoryNeed need, IReadOnlyList<Peer> placed, IReadOnlyList<NodeResources> nodes)
    {
        (tiling, this.need, tiles) = (survey.Tiling, need, survey.Tiles.ToDictionary(tile => tile.Index));
        foreach (IGrouping<int, PlannedTile> group in placed.GroupBy(peer => peer.Node, peer => tiles[peer.Tile]))
        {
            (NodeResources node, PlannedTile[] own) = (nodes.First(node => node.Id == group.Key), [.. group]);
            double[] bytes = Array.ConvertAll(own, tile => need.Of(tiling, tile).Bytes);
            Int3 layers = new Tiling(Bounds(tiling, own).Size, tiling.TileSize).Layout.Size;
            int sweep = Enumerable.Range(0, 3).MaxBy(axis => layers[axis]);
            byNode[node.Id] =
                new NodeMemory(node, need.Overhead(node, tiling, own.Length), bytes.Sum(), bytes.Max(), sweep);
        }
    }

    public IEnumerable<NodeMemory> Nodes => byNode.Values;

    public bool Spills => Nodes.Any(node => node.Spills);

    public static Box Bounds(Tiling tiling, IReadOnlyList<PlannedTile> tiles) => new(
        tiles.Select(tile => tiling[tile.Index].Start).Aggregate(Int3.Min),
        tiles.Select(tile => tiling[tile.Index].End).Aggregate(Int3.Max));

    public static InputException NoRoom(double memory, double scratch, double free, string folder) => new(
        $"The job fits neither memory nor disk: beyond {ByteSize.Format(memory)} of memory, its tiles need " +
        $"{ByteSize.Format(scratch)} of scratch space, and {folder} has {ByteSize.Format(free)} free.\n" +
        $"Name a larger {Setting.Scratch.Mention()}, raise {Setting.Memory.Mention()}, or use more nodes. " +
        "tessera info plans that.");

    /// <exception cref="InputException">A node cannot hold even one tile.</exception>
    public void CheckMemory()
    {
        if (Nodes.FirstOrDefault(node => node.Largest > node.Room) is { } small)
        {
            throw new InputException(
                $"A process may use {ByteSize.Format(small.Node.Memory)}, and with one tile needs " +
                $"{ByteSize.Format(small.Overhead + small.Largest)}.\nRaise {Setting.Memory.Mention()}" +
                (tiling.Count > 1 ? $", or use a smaller {Setting.Tile.Mention()}." : "."));
        }
    }

    /// <exception cref="InputException">A disk is too small for the nodes that share it.</exception>
    public void CheckDisks(IReadOnlyDictionary<int, WorkerStatus> workers)
    {
        WorkerStatus StatusOf(NodeMemory node) => workers[node.Node.Id];
        foreach (IGrouping<string, NodeMemory> disk in Nodes.Where(node => node.Spills)
            .GroupBy(node => $"{StatusOf(node).Scratch} {StatusOf(node).Machine}".Trim()))
        {
            (double wanted, long free) =
                (disk.Sum(node => node.ScratchBytes), disk.Min(node => StatusOf(node).FreeBytes));
            if (wanted > free)
                throw NoRoom(disk.Sum(node => (double)node.Node.Memory), wanted, free, disk.Key);
        }
    }

    public TileAssignment Assign(Peer tile, Peer[] neighbours)
    {
        (NodeMemory node, (long slots, double bytes)) = (byNode[tile.Node], need.Of(tiling, tiles[tile.Tile]));
        return new(neighbours, node.Room, slots, bytes / slots, tiling.Layout.PositionOf(tile.Tile)[node.SweepAxis]);
    }
}
