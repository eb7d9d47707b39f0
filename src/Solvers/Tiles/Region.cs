using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>A rule for the places at which a stage works. Each tile turns it into a <see cref="Selection"/> once.</summary>
internal abstract record Region
{
    /// <summary>How far beyond its own box a tile must look.</summary>
    public virtual Int3 Reach => Int3.Zero;

    public abstract Selection Select(TileGrid grid, Func<Sites, Selection> earlier);
}

/// <summary>A declared <see cref="Region"/>.</summary>
internal readonly record struct Sites(int Id);

/// <summary>For halos alone: every voxel within a distance of the tile, along each axis.</summary>
internal sealed record Surroundings(Int3 Width) : Region
{
    public override Int3 Reach => Width;

    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier) =>
        throw new NotSupportedException("No stage walks the surroundings.");
}

/// <summary>The tile's own voxels that belong to no group of another region.</summary>
internal sealed record Uncovered(Sites Other) : Region
{
    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier)
    {
        bool[] wanted = [.. grid.Owned];
        Selection other = earlier(Other);
        for (int member = 0; member < other.Members; member++)
            for (int lane = 0; lane < other.Lanes; lane++)
                wanted[other.SlotOf(member, lane)] = false;
        var anchors = new List<int>();
        for (int slot = 0; slot < grid.Count; slot++)
        {
            if (wanted[slot])
                anchors.Add(slot);
        }
        return new Selection(grid, anchors.Count, 1, (_, slots) => anchors.CopyTo(slots));
    }
}

/// <summary>Groups given voxel by voxel, in raster order of the whole image, which one tile must hold. Those with a known anchor are taken.</summary>
/// <param name="Groups">Each begins with its anchor.</param>
/// <param name="Members">The length of the longest. Shorter ones are filled up with absent members.</param>
internal sealed record ListedGroups(IReadOnlyList<int[]> Groups, int Members) : Region
{
    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier)
    {
        int Slot(int voxel) => grid.SlotOf(grid.Core.PositionOf(voxel));
        int[][] wanted = [.. Groups.Where(group => grid.Kinds[Slot(group[0])] == VoxelKind.Known)];
        return new Selection(grid, wanted.Length, Members, (member, slots) =>
        {
            for (int i = 0; i < wanted.Length; i++)
                slots[i] = member < wanted[i].Length ? Slot(wanted[i][member]) : grid.Absent;
        });
    }
}
