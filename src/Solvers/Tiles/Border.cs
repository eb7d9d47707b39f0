using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// The slots that a tile sends to and receives from each neighbour for one stencil. Both sides work them out from the same
/// voxels and list them in raster order, so a halo needs no index, and neither waits for a halo that would be empty.
/// </summary>
internal sealed class Border
{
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

    public Dictionary<int, int[]> Sent { get; }

    public Dictionary<int, int[]> Received { get; }

    private static List<Int3> StraddlingAnchors(TileGrid grid, Stencil stencil)
    {
        Box outer = stencil.Touching(grid.Core), inner = stencil.Within(grid.Core);
        var anchors = new List<Int3>();
        if (grid.Tiling.Count == 1)
            return anchors;
        for (int x = outer.Start.X; x < outer.End.X; x++)
        {
            for (int y = outer.Start.Y; y < outer.End.Y; y++)
            {
                for (int z = outer.Start.Z; z < outer.End.Z; z++)
                {
                    var anchor = new Int3(x, y, z);
                    if (inner.Contains(anchor))
                        z = inner.End.Z - 1;
                    else if (grid.SlotOf(anchor) is int slot && slot != grid.Absent && stencil.Admits(grid.Kinds[slot], anchor))
                        anchors.Add(anchor);
                }
            }
        }
        return anchors;
    }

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
            int[] distinct = [.. new HashSet<int>(slots)];
            Array.Sort(distinct);
            ordered[neighbour] = distinct;
        }
        return ordered;
    }
}
