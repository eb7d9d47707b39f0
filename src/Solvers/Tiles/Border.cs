using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// The slots that a tile sends to and receives from each neighbour for one stencil. Both sides work them out from the same
/// voxels and list them in raster order, so a halo needs no index, and neither waits for a halo that would be empty.
/// </summary>
internal sealed class Border
{
    [MethodImpl(Jit.Kernel)]
    public Border(TileGrid grid, Stencil stencil)
    {
        Dictionary<int, List<int>> sent = [], received = [];
        var members = new List<(int Slot, int Owner)>();
        foreach (Int3 anchor in StraddlingAnchors(grid, stencil))
        {
            if (!FindMembers(grid, stencil, anchor, members))
                continue;
            int workers = stencil.Grouping == Grouping.AroundAnchor ? 1 : members.Count;
            for (int i = 0; i < workers; i++)
            {
                int worker = members[i].Owner;
                foreach ((int slot, int owner) in members)
                {
                    if (owner == grid.Index && worker != grid.Index)
                        Add(sent, worker, slot);
                    else if (owner != grid.Index && worker == grid.Index)
                        Add(received, owner, slot);
                }
            }
        }
        Sent = InRasterOrder(sent);
        Received = InRasterOrder(received);
    }

    /// <summary>Two tiles swap only if each has a voxel near the other. So one that holds nothing is never awaited.</summary>
    public Border(TileGrid grid, Surroundings surroundings)
    {
        int[] SlotsIn(Box box)
        {
            var slots = new List<int>();
            foreach (Int3 position in box)
            {
                if (grid.SlotOf(position) is var slot && slot != grid.Absent)
                    slots.Add(slot);
            }

            return [.. slots];
        }

        (Sent, Received) = ([], []);
        Box around = grid.Core.Grow(surroundings.Width);
        foreach (int neighbour in grid.Tiling.Overlapping(around).Where(tile => tile != grid.Index))
        {
            Box other = grid.Tiling[neighbour];
            int[] own = SlotsIn(grid.Core.Intersect(other.Grow(surroundings.Width)));
            if (own.Length > 0 && SlotsIn(other.Intersect(around)) is { Length: > 0 } theirs)
                (Sent[neighbour], Received[neighbour]) = (own, theirs);
        }
    }

    /// <summary>From what <see cref="WriteTo"/> left.</summary>
    public Border(IRecordStore records) =>
        (Sent, Received) = (Split(records.TakeAll<int>()), Split(records.TakeAll<int>()));

    public Dictionary<int, int[]> Sent { get; }

    public Dictionary<int, int[]> Received { get; }

    public void WriteTo(IRecordStore records)
    {
        records.PutAll(Join(Sent));
        records.PutAll(Join(Received));
    }

    /// <summary>For each neighbour its number, the count of its slots, and those.</summary>
    private static ReadOnlySpan<int> Join(Dictionary<int, int[]> lists)
    {
        var joined = new List<int>(lists.Sum(list => 2 + list.Value.Length));
        foreach ((int neighbour, int[] slots) in lists)
        {
            joined.AddRange(neighbour, slots.Length);
            joined.AddRange(slots);
        }

        return CollectionsMarshal.AsSpan(joined);
    }

    private static Dictionary<int, int[]> Split(ReadOnlySpan<int> joined)
    {
        Dictionary<int, int[]> lists = [];
        for (; !joined.IsEmpty; joined = joined[(2 + joined[1])..])
            lists[joined[0]] = [.. joined.Slice(2, joined[1])];
        return lists;
    }

    [MethodImpl(Jit.Kernel)]
    private static List<Int3> StraddlingAnchors(TileGrid grid, Stencil stencil)
    {
        Box outer = stencil.Touching(grid.Core), inner = stencil.Within(grid.Core);
        var anchors = new List<Int3>();
        if (grid.Tiling.Count == 1)
            return anchors;
        // The inner part of each row is passed over in one step.
        int axis = grid.Axis;
        for (int index = 0, count = (int)outer.Volume; index < count; index++)
        {
            Int3 anchor = outer.PositionOf(index);
            if (inner.Contains(anchor))
                index += inner.End[axis] - anchor[axis] - 1;
            else if (grid.SlotOf(anchor) is int slot && slot != grid.Absent && stencil.Admits(grid.Kinds[slot]) && stencil.Admits(anchor))
                anchors.Add(anchor);
        }
        return anchors;
    }

    [MethodImpl(Jit.Kernel)]
    private static bool FindMembers(TileGrid grid, Stencil stencil, Int3 anchor, List<(int Slot, int Owner)> members)
    {
        members.Clear();
        foreach (Int3 offset in stencil.Offsets)
        {
            Int3 position = anchor + offset;
            int slot = grid.Padded.Contains(position) ? grid.SlotOf(position) : grid.Absent;
            if (slot != grid.Absent)
                members.Add((slot, grid.Owned[slot] ? grid.Index : grid.OwnerOf(position)));
            else if (stencil.Grouping == Grouping.Complete)
                return false;
        }
        return true;
    }

    private static void Add(Dictionary<int, List<int>> lists, int neighbour, int slot)
    {
        if (!lists.TryGetValue(neighbour, out List<int>? slots))
            lists[neighbour] = slots = [];
        slots.Add(slot);
    }

    private static Dictionary<int, int[]> InRasterOrder(Dictionary<int, List<int>> lists)
    {
        var ordered = new Dictionary<int, int[]>();
        foreach ((int neighbour, List<int> slots) in lists)
        {
            slots.Sort();
            int count = 0;
            for (int i = 0; i < slots.Count; i++)
            {
                if (i == 0 || slots[i] != slots[i - 1])
                    slots[count++] = slots[i];
            }
            ordered[neighbour] = [.. slots[..count]];
        }
        return ordered;
    }
}
