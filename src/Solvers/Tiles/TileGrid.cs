using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Which voxels a tile stores: those of its own box and of a halo around it that are not outside. They get consecutive
/// slots in raster order, so background takes neither time nor room in the planes.
/// </summary>
internal sealed class TileGrid
{
    private readonly int[] slotOfCell, firstSlotOfRow;

    /// <param name="tiling">The whole image's tiling.</param>
    /// <param name="index">This tile's number.</param>
    /// <param name="reach">The halo's width.</param>
    /// <param name="input">The image around the tile: its box grown by the reach, cut to the image.</param>
    public TileGrid(Tiling tiling, int index, Int3 reach, Patch input)
    {
        Tiling = tiling;
        Index = index;
        Core = tiling[index];
        Padded = Core.Grow(reach);
        Count = input.Kinds.Length - input.Kinds.AsSpan().Count(VoxelKind.Outside);
        Cells = new int[Count];
        Kinds = new VoxelKind[Count + 1];
        Owned = new bool[Count + 1];
        slotOfCell = new int[Padded.Volume];
        Array.Fill(slotOfCell, Absent);
        firstSlotOfRow = new int[Padded.Size.X * Padded.Size.Y + 1];
        int slot = 0, read = 0, row = 0;
        foreach (Int3 start in Padded with { End = Padded.End.With(2, Padded.Start.Z + 1) })
        {
            firstSlotOfRow[row++] = slot;
            if (!input.Box.Contains(start.With(2, input.Box.Start.Z)))
                continue;
            bool ownRow = Core.Contains(start.With(2, Core.Start.Z));
            int cellAtZero = Padded.IndexOf(start) - start.Z;
            for (int z = input.Box.Start.Z; z < input.Box.End.Z; z++)
            {
                VoxelKind kind = input.Kinds[read++];
                if (kind == VoxelKind.Outside)
                    continue;
                Kinds[slot] = kind;
                Owned[slot] = ownRow && z >= Core.Start.Z && z < Core.End.Z;
                Cells[slot] = cellAtZero + z;
                slotOfCell[cellAtZero + z] = slot++;
            }
        }
        firstSlotOfRow[row] = slot;
    }

    public Tiling Tiling { get; }

    public int Index { get; }

    /// <summary>The voxels that this tile owns.</summary>
    public Box Core { get; }

    /// <summary>The core and the halo. A cell is a place in this box's raster order.</summary>
    public Box Padded { get; }

    public int Count { get; }

    /// <summary>The slot of every voxel that is outside. It holds constants and is never written.</summary>
    public int Absent => Count;

    public int[] Cells { get; }

    public VoxelKind[] Kinds { get; }

    public bool[] Owned { get; }

    public int SlotOf(int cell) => slotOfCell[cell];

    public int SlotOf(Int3 position) => slotOfCell[Padded.IndexOf(position)];

    /// <summary>The slots of the voxels with these first two coordinates.</summary>
    public (int First, int End) Row(int x, int y)
    {
        int row = (x - Padded.Start.X) * Padded.Size.Y + y - Padded.Start.Y;
        return (firstSlotOfRow[row], firstSlotOfRow[row + 1]);
    }

    public int OwnerOf(Int3 position) => Tiling.Layout.IndexOf(position / Tiling.TileSize);
}
