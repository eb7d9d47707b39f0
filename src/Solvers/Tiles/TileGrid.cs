using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Which voxels a tile stores: those of its own box and of a halo around it that are not outside. They get consecutive
/// slots in raster order, so background takes neither time nor room in the planes. Only a gap shorter than a run is
/// stored too, as slots that are outside. So the voxels among any <see cref="RunLength"/> cells in a row lie as far
/// apart in the planes as on the grid, and move into the lanes as one vector.
/// </summary>
internal sealed class TileGrid
{
    public const int RunLength = 8;

    private const int CellsPerWord = 64;

    private readonly Word[] words;

    /// <param name="tiling">The whole image's tiling.</param>
    /// <param name="index">This tile's number.</param>
    /// <param name="reach">The halo's width.</param>
    /// <param name="input">The image around the tile: its box grown by the reach, cut to the image.</param>
    /// <param name="blockWidth">The lanes of the blocks that work on it.</param>
    [MethodImpl(Jit.Kernel)]
    public TileGrid(Tiling tiling, int index, Int3 reach, Patch input, int blockWidth)
        : this(tiling, index, reach, blockWidth)
    {
        words = new Word[Padded.Volume / CellsPerWord + 2];
        Mark(input);
        for (int word = 0; word < words.Length; word++)
        {
            words[word].FirstSlot = Count;
            Count += BitOperations.PopCount(words[word].Stored);
        }

        (Kinds, Owned) = (new VoxelKind[Count + 1], new bool[Count + 1]);
        int length = input.Box.Size[Axis], read = 0, coreFirst = Core.Start[Axis] - input.Box.Start[Axis], coreLength = Core.Size[Axis];
        foreach (Int3 start in input.Box.RowStarts(Axis))
        {
            (int first, bool isOwnRow) = (Padded.IndexOf(start), Core.Contains(start.With(Axis, Core.Start[Axis])));
            for (int i = 0; i < length; i++)
            {
                if (input.Kinds[read++] is var kind && kind == VoxelKind.Outside)
                    continue;
                int slot = SlotOf(first + i);
                (Kinds[slot], Owned[slot]) = (kind, isOwnRow && (uint)(i - coreFirst) < coreLength);
            }
        }
    }

    /// <summary>From what <see cref="WriteTo"/> left.</summary>
    public TileGrid(Tiling tiling, int index, Int3 reach, IRecordStore records, int blockWidth)
        : this(tiling, index, reach, blockWidth)
    {
        (words, Kinds, Owned) = (records.TakeAll<Word>(), records.TakeAll<VoxelKind>(), records.TakeAll<bool>());
        Count = Kinds.Length - 1;
    }

    private TileGrid(Tiling tiling, int index, Int3 reach, int blockWidth)
    {
        (Tiling, Index, Core, BlockWidth) = (tiling, index, tiling[index], blockWidth);
        Padded = Core.Grow(reach);
        Axis = Padded.Size.RowAxis();
        (words, Kinds, Owned) = ([], [], []);
    }

    public Tiling Tiling { get; }

    /// <summary>
    /// Along a periodic axis the halo goes on beyond the image, with copies of the voxels at its other end.
    /// </summary>
    public Periodicity Periodicity { get; init; }

    public int Index { get; }

    public int BlockWidth { get; }

    /// <summary>The voxels that this tile owns.</summary>
    public Box Core { get; }

    /// <summary>The core and the halo. A cell is a place in this box's raster order.</summary>
    public Box Padded { get; }

    /// <summary>That along which cells follow one another.</summary>
    public int Axis { get; }

    /// <summary>Of the slots.</summary>
    public int Count { get; }

    /// <summary>The slot of every voxel that is outside. It holds constants and is never written.</summary>
    public int Absent => Count;

    public VoxelKind[] Kinds { get; }

    public bool[] Owned { get; }

    [MethodImpl(Jit.Inline)]
    public int SlotOf(int cell)
    {
        ref Word word = ref words[(uint)cell / CellsPerWord];
        ulong bit = 1UL << cell;
        return (word.Voxels & bit) == 0 ? Absent : word.FirstSlot + BitOperations.PopCount(word.Stored & bit - 1);
    }

    [MethodImpl(Jit.Inline)]
    public int SlotOf(Int3 position) => SlotOf(Padded.IndexOf(position));

    /// <summary>A bit for each of the next 32 cells: whether it holds a voxel.</summary>
    [MethodImpl(Jit.Inline)]
    public uint VoxelsFrom(int cell)
    {
        int word = cell / CellsPerWord;
        return (uint)(words[word].Voxels >> cell | words[word + 1].Voxels << 1 << ~cell);
    }

    /// <summary>The first cell from this one on that holds a voxel, or −1.</summary>
    [MethodImpl(Jit.Inline)]
    public int NextVoxel(int cell)
    {
        int word = cell / CellsPerWord;
        ulong ahead = words[word].Voxels & ulong.MaxValue << cell;
        while (ahead == 0 && ++word < words.Length)
            ahead = words[word].Voxels;
        return ahead == 0 ? -1 : word * CellsPerWord + BitOperations.TrailingZeroCount(ahead);
    }

    /// <summary>In the order of a patch's points.</summary>
    public int[] KnownSlots() => Patch.IndicesOfKnown(Kinds);

    /// <summary>By a search, for code that is not hot.</summary>
    public Int3 PositionOf(int slot)
    {
        (int low, int high) = (0, words.Length);
        while (high - low > 1)
            (low, high) = (low + high) / 2 is var middle && words[middle].FirstSlot <= slot ? (middle, high) : (low, middle);
        ulong stored = words[low].Stored;
        for (int earlier = words[low].FirstSlot; earlier < slot; earlier++)
            stored &= stored - 1;
        return Padded.PositionOf(low * CellsPerWord + BitOperations.TrailingZeroCount(stored));
    }

    public int OwnerOf(Int3 position) => Tiling.Layout.IndexOf(Periodicity.Wrap(position) / Tiling.TileSize);

    public void WriteTo(IRecordStore records)
    {
        records.PutAll<Word>(words);
        records.PutAll<VoxelKind>(Kinds);
        records.PutAll<bool>(Owned);
    }

    [MethodImpl(Jit.Kernel)]
    private void Mark(Patch input)
    {
        int length = input.Box.Size[Axis], read = 0, last = -RunLength;
        foreach (Int3 start in input.Box.RowStarts(Axis))
        {
            for (int cell = Padded.IndexOf(start), end = cell + length; cell < end; cell++)
            {
                if (input.Kinds[read++] == VoxelKind.Outside)
                    continue;
                words[cell / CellsPerWord].Voxels |= 1UL << cell;
                for (int stored = cell - last < RunLength ? last + 1 : cell; stored <= cell; stored++)
                    words[stored / CellsPerWord].Stored |= 1UL << stored;
                last = cell;
            }
        }
    }

    /// <summary>A bit for each cell: whether it holds a voxel, and whether it has a slot.</summary>
    private record struct Word(ulong Voxels, ulong Stored, int FirstSlot);
}
