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
/// <param name="OnDisk">The bytes that they take when all are spilled.</param>
/// <param name="Largest">The bytes of its largest tile.</param>
/// <param name="SweepAxis">The axis along which it has the most layers of tiles.</param>
internal sealed record NodeMemory(
    NodeResources Node, long Overhead, double Bytes, double OnDisk, double Largest, int SweepAxis)
{
    public long Room => Node.Memory - Overhead;

    public bool Spills => Bytes > Room;

    /// <summary>
    /// The window of memory moves over all tiles, so if any tile spills, all come to lie on the disk.
    /// </summary>
    public double ScratchBytes => Spills ? OnDisk : 0;
}

/// <summary>How placed tiles fit their nodes' memory and disks.</summary>
internal sealed class MemoryPlan
{
    private readonly Tiling tiling;
    private readonly MemoryNeed need;
    private readonly TileMap placement;
    private readonly Dictionary<int, PlannedTile> tiles;
    private readonly Dictionary<int, NodeMemory> byNode = [];

    public MemoryPlan(Survey survey, MemoryNeed need, Peer[] placed, IReadOnlyList<NodeResources> nodes)
    {
        (tiling, this.need, tiles) = (survey.Tiling, need, survey.Tiles.ToDictionary(tile => tile.Index));
        placement = new TileMap(placed);
        foreach (NodeResources node in nodes.Where(node => placement.On(node.Id).Count > 0))
        {
            PlannedTile[] own = [.. placement.On(node.Id).Select(tile => tiles[tile.Tile])];
            double[] bytes = Array.ConvertAll(own, tile => need.Of(tiling, tile).Bytes);
            Int3 layers = new Tiling(tiling.BoundsOf(own.Select(tile => tile.Index)).Size, tiling.TileSize).Layout.Size;
            int sweep = Enumerable.Range(0, 3).MaxBy(axis => layers[axis]);
            double onDisk = bytes.Sum() + own.Length * need.PaddingOnDisk;
            byNode[node.Id] =
                new NodeMemory(node, need.Overhead(node, tiling, own.Length), bytes.Sum(), onDisk, bytes.Max(), sweep);
        }
    }

    public IEnumerable<NodeMemory> Nodes => byNode.Values;

    public bool Spills => Nodes.Any(node => node.Spills);

    public static InputException NoRoom(double memory, double scratch, double free, string folder) => new(
        $"The job fits neither memory nor disk: beyond {ByteSize.Format(memory)} of memory, its tiles need " +
        $"{ByteSize.Format(scratch)} of scratch space, and {folder} has {ByteSize.Format(free)} free.\n" +
        $"Name a larger {Setting.Scratch.Mention()}, raise {Setting.Memory.Mention()}, or use more nodes. " +
        "tessera info plans that.");

    /// <exception cref="InputException">A node cannot hold even one tile.</exception>
    public void CheckMemory()
    {
        if (ShortageOfMemory() is { } shortage)
            throw shortage;
    }

    /// <summary>Says if a node cannot hold even one tile, or a disk is too small for the nodes that share it.</summary>
    public InputException? ShortageOn(IReadOnlyDictionary<int, WorkerStatus> workers)
    {
        InputException? Shortage(IGrouping<string, NodeMemory> disk)
        {
            (double wanted, long free) =
                (disk.Sum(node => node.ScratchBytes), disk.Min(node => workers[node.Node.Id].FreeBytes));
            return wanted > free ? NoRoom(disk.Sum(node => (double)node.Node.Memory), wanted, free, disk.Key) : null;
        }

        return ShortageOfMemory() ?? Nodes.Where(node => node.Spills).GroupBy(node => workers[node.Node.Id].Disk)
            .Select(Shortage).FirstOrDefault(shortage => shortage is not null);
    }

    /// <summary>The bytes that a node's tiles may hold together, or 0 if it has none.</summary>
    public long RoomOn(int node) => byNode.GetValueOrDefault(node)?.Room ?? 0;

    public TileAssignment Assign(Peer tile)
    {
        (long slots, double bytes) = need.Of(tiling, tiles[tile.Tile]);
        return new(tile, slots, bytes / slots, tiling.Layout.PositionOf(tile.Tile)[byNode[tile.Node].SweepAxis]);
    }

    private InputException? ShortageOfMemory() => Nodes.FirstOrDefault(node => node.Largest > node.Room) is { } small
        ? need.TooSmall(small.Node, tiling, placement.On(small.Node.Id).Count, small.Largest)
        : null;
}
