using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// The slots that a tile sends to and receives from each neighbour for one stencil. Both sides work them out from the same
/// voxels and list them in raster order, so a halo needs no index, and neither waits for a halo that would be empty.
/// Along a periodic axis a tile may see several copies of a neighbour, or of itself. Those come in raster order too.
/// </summary>
internal sealed class Border
{
    [MethodImpl(Jit.Kernel)]
    public Border(TileGrid grid, Stencil stencil)
    {
        Dictionary<int, List<long>> sent = [], received = [];
        var members = new List<Member>();
        foreach (Int3 anchor in StraddlingAnchors(grid, stencil))
        {
            if (!FindMembers(grid, stencil, anchor, members))
                continue;
            int workers = stencil.Grouping == Grouping.AroundAnchor ? 1 : members.Count;
            for (int i = 0; i < workers; i++)
            {
                Member worker = members[i];
                foreach (Member member in members)
                {
                    if (grid.Owned[member.Slot] && !grid.Owned[worker.Slot])
                        Add(sent, worker.Owner, -worker.Turns, member.Slot);
                    else if (!grid.Owned[member.Slot] && grid.Owned[worker.Slot])
                        Add(received, member.Owner, member.Turns, member.Slot);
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
        foreach (Int3 shift in grid.Periodicity.ShiftsOf(around))
        {
            foreach (int neighbour in grid.Tiling.Overlapping(around.Shift(-shift))
                .Where(tile => tile != grid.Index || shift != Int3.Zero))
            {
                // The neighbour sees this tile shifted the other way, and so takes its copies in the opposite order.
                Box other = grid.Tiling[neighbour].Shift(shift);
                int[] own = SlotsIn(grid.Core.Intersect(other.Grow(surroundings.Width)));
                if (own.Length == 0 || SlotsIn(other.Intersect(around)) is not { Length: > 0 } theirs)
                    continue;
                Sent[neighbour] = [.. own, .. Sent.GetValueOrDefault(neighbour, [])];
                Received[neighbour] = [.. Received.GetValueOrDefault(neighbour, []), .. theirs];
            }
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
        if (grid.Tiling.Count == 1 && grid.Periodicity.IsNone)
            return anchors;
        // The inner part of each row is passed over in one step.
        int axis = grid.Axis;
        for (int index = 0, count = (int)outer.Volume; index < count; index++)
        {
            Int3 anchor = outer.PositionOf(index);
            if (inner.Contains(anchor))
                index += inner.End[axis] - anchor[axis] - 1;
            else if (grid.SlotOf(anchor) is int slot && slot != grid.Absent && stencil.Admits(grid.Kinds[slot])
                && stencil.Admits(grid.Periodicity.Wrap(anchor)))
                anchors.Add(anchor);
        }
        return anchors;
    }

    [MethodImpl(Jit.Kernel)]
    private static bool FindMembers(TileGrid grid, Stencil stencil, Int3 anchor, List<Member> members)
    {
        members.Clear();
        foreach (Int3 offset in stencil.Offsets)
        {
            Int3 position = anchor + offset;
            int slot = grid.Padded.Contains(position) ? grid.SlotOf(position) : grid.Absent;
            if (slot != grid.Absent)
                members.Add(grid.Owned[slot]
                    ? new(slot, grid.Index, default)
                    : new(slot, grid.OwnerOf(position), grid.Periodicity.TurnsOf(position)));
            else if (stencil.Grouping == Grouping.Complete)
                return false;
        }
        return true;
    }

    /// <summary>An entry sorts by the copy, as its receiver sees that, and then by the slot.</summary>
    private static void Add(Dictionary<int, List<long>> lists, int neighbour, Int3 turns, int slot)
    {
        if (!lists.TryGetValue(neighbour, out List<long>? entries))
            lists[neighbour] = entries = [];
        entries.Add((long)new Box(-Int3.One, 2 * Int3.One).IndexOf(turns) << 32 | (uint)slot);
    }

    private static Dictionary<int, int[]> InRasterOrder(Dictionary<int, List<long>> lists)
    {
        var ordered = new Dictionary<int, int[]>();
        foreach ((int neighbour, List<long> entries) in lists)
        {
            entries.Sort();
            var slots = new List<int>(entries.Count);
            for (int i = 0; i < entries.Count; i++)
            {
                if (i == 0 || entries[i] != entries[i - 1])
                    slots.Add((int)entries[i]);
            }

            ordered[neighbour] = [.. slots];
        }

        return ordered;
    }

    /// <summary>A voxel of a group, the tile that owns it, and the copy of the grid that it lies in.</summary>
    private readonly record struct Member(int Slot, int Owner, Int3 Turns);
}
