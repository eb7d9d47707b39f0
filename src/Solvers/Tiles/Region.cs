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

/// <summary>Groups given voxel by voxel. Those with a known anchor are taken, and the selection notes the number of each.</summary>
/// <param name="Image">The whole grid, in whose raster order the voxels are counted.</param>
/// <param name="Groups">Each begins with its anchor.</param>
/// <param name="Members">The length of the longest. Shorter ones are filled up with absent members.</param>
internal sealed record ListedGroups(Box Image, IReadOnlyList<(int Number, int[] Voxels)> Groups, int Members) : Region
{
    public override Int3 Reach { get; } = Groups
        .Select(group => group.Voxels.Select(Image.PositionOf))
        .Aggregate(Int3.Zero, (most, places) => Int3.Max(most, places.Aggregate(Int3.Max) - places.Aggregate(Int3.Min)));

    public double MembersPerVoxel => (double)Groups.Count * Members / Image.Volume;

    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier)
    {
        int Slot(int voxel) => Image.PositionOf(voxel) is var position && grid.Padded.Contains(position) ? grid.SlotOf(position) : grid.Absent;
        (int Number, int[] Voxels)[] wanted =
            [.. Groups.Where(group => grid.Kinds[Slot(group.Voxels[0])] == VoxelKind.Known && Array.Exists(group.Voxels, voxel => grid.Owned[Slot(voxel)]))];
        void Fill(int member, int[] slots)
        {
            for (int i = 0; i < wanted.Length; i++)
                slots[i] = member < wanted[i].Voxels.Length ? Slot(wanted[i].Voxels[member]) : grid.Absent;
        }
        return new Selection(grid, wanted.Length, Members, Fill) { Notes = Array.ConvertAll(wanted, group => group.Number) };
    }
}
