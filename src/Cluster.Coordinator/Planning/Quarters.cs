using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>One node's part of a job.</summary>
/// <param name="Node">What it has.</param>
/// <param name="Overhead">The bytes that it needs besides its tiles.</param>
/// <param name="Bytes">Those of all its tiles.</param>
/// <param name="Largest">Those of the largest.</param>
/// <param name="SweepAxis">That along which it has the most layers of tiles.</param>
internal sealed record Share(NodeOffer Node, long Overhead, double Bytes, double Largest, int SweepAxis)
{
    public long Room => Node.Memory - Overhead;

    public bool Rests => Bytes > Room;

    /// <summary>The window moves over all tiles, so all come to lie on the disk.</summary>
    public double ScratchBytes => Rests ? Bytes : 0;
}

/// <summary>How placed tiles fit their nodes' memory and disks.</summary>
internal sealed class Quarters
{
    private readonly Plan plan;
    private readonly MemoryNeed need;
    private readonly Dictionary<int, PlannedTile> tiles;
    private readonly Dictionary<int, Share> shares = [];

    public Quarters(Plan plan, MemoryNeed need, IReadOnlyList<Peer> peers, IReadOnlyList<NodeOffer> nodes)
    {
        (this.plan, this.need, tiles) = (plan, need, plan.Tiles.ToDictionary(tile => tile.Index));
        foreach (IGrouping<int, Peer> group in peers.GroupBy(peer => peer.Node))
        {
            (NodeOffer node, PlannedTile[] own) = (nodes.First(node => node.Id == group.Key), [.. group.Select(peer => tiles[peer.Tile])]);
            double[] bytes = Array.ConvertAll(own, tile => need.Of(plan.Tiling, tile).Bytes);
            Int3 layers = new Tiling(Placement.Bounds(plan.Tiling, own).Size, plan.Tiling.TileSize).Layout.Size;
            shares[node.Id] = new Share(
                node, need.Overhead(node, plan.Tiling, own.Length), bytes.Sum(), bytes.Max(), Enumerable.Range(0, 3).MaxBy(axis => layers[axis]));
        }
    }

    public IEnumerable<Share> Shares => shares.Values;

    public static InputException NoRoom(double memory, double scratch, double free, string folder) => new(
        $"The job fits neither memory nor disk: beyond {ByteSize.Format(memory)} of memory, its tiles need " +
        $"{ByteSize.Format(scratch)} of scratch space, and {folder} has {ByteSize.Format(free)} free.\n" +
        "Name a larger --scratch, raise --memory, or use more nodes. tessera info plans that.");

    /// <exception cref="InputException">A node cannot hold even one tile.</exception>
    public void CheckMemory()
    {
        if (Shares.FirstOrDefault(share => share.Largest > share.Room) is { } small)
        {
            throw new InputException(
                $"A process may use {ByteSize.Format(small.Node.Memory)}, and with one tile needs " +
                $"{ByteSize.Format(small.Overhead + small.Largest)}.\n" +
                (plan.Tiling.Count > 1 ? "Raise --memory, or use a smaller --tile." : "Raise --memory."));
        }
    }

    /// <exception cref="InputException">A disk is too small for the nodes that share it.</exception>
    public void CheckDisks(IReadOnlyDictionary<int, Sight> sights)
    {
        foreach (var disk in Shares.Where(share => share.Rests).GroupBy(share => (sights[share.Node.Id].Machine, sights[share.Node.Id].Scratch)))
        {
            (double wanted, long free) = (disk.Sum(share => share.ScratchBytes), disk.Min(share => sights[share.Node.Id].FreeBytes));
            if (wanted > free)
                throw NoRoom(disk.Sum(share => (double)share.Node.Memory), wanted, free, $"{disk.Key.Scratch} {disk.Key.Machine}".Trim());
        }
    }

    public Lodging LodgingOf(Peer tile, IEnumerable<Peer> neighbours)
    {
        (Share share, Box layout) = (shares[tile.Node], plan.Tiling.Layout);
        (long slots, double bytes) = need.Of(plan.Tiling, tiles[tile.Tile]);
        int layer = layout.PositionOf(tile.Tile)[share.SweepAxis];
        return new Lodging(share.Room, slots, bytes / slots, layer, neighbours.Any(other => other.Node != tile.Node));
    }
}
