using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>Lanes whose slots are consecutive.</summary>
/// <param name="First">The slot of the first lane, whether or not that one is present.</param>
/// <param name="Present">A bit for each lane that holds a voxel. In a list, it is 0 unless all do.</param>
internal readonly record struct Run(int First, uint Present)
{
    public const uint Full = (1 << TileGrid.RunLength) - 1;
}

/// <summary>
/// The groups of a region on one tile, in raster order of their anchors, padded with absent ones to whole blocks.
/// They lie in runs as on the grid, which leaves some lanes empty and needs no gathers, or else in a list without gaps.
/// </summary>
internal sealed class Selection
{
    private const int RunLength = TileGrid.RunLength;

    /// <summary>A block has 2 to this power of lanes.</summary>
    private readonly int blockBits;

    private readonly TileGrid grid;

    /// <summary>In the order of <see cref="Runs"/>: a block's first slot if its runs are full and follow one another, or −1.</summary>
    private readonly int[] solidStarts;

    private byte[]? ownedAnchors;

    /// <summary>A list.</summary>
    /// <param name="grid">The tile's.</param>
    /// <param name="count">Of the groups.</param>
    /// <param name="members">In each.</param>
    /// <param name="fill">Writes one member's slot in each group.</param>
    [MethodImpl(Jit.Kernel)]
    public Selection(TileGrid grid, int count, int members, Action<int, int[]> fill)
        : this(grid, count, members)
    {
        Slots = new int[members][];
        for (int member = 0; member < members; member++)
        {
            int[] slots = Slots[member] = GC.AllocateUninitializedArray<int>(Lanes);
            fill(member, slots);
            slots.AsSpan(count).Fill(grid.Absent);
            for (int i = 0; i < Lanes; i += RunLength)
            {
                bool isRun = slots[i] + RunLength <= grid.Absent;
                for (int lane = 1; lane < RunLength; lane++)
                    isRun &= slots[i + lane] == slots[i] + lane;
                RunAt(member, i) = new Run(slots[i], isRun ? Run.Full : 0);
            }
        }

        FindSolidBlocks();
    }

    /// <summary>Runs.</summary>
    /// <param name="grid">The tile's.</param>
    /// <param name="anchors">Their cells, in rising order.</param>
    /// <param name="distances">From an anchor's cell to each member's.</param>
    [MethodImpl(Jit.Kernel)]
    public Selection(TileGrid grid, ReadOnlySpan<int> anchors, int[] distances)
        : this(grid, LanesInRuns(anchors), distances.Length)
    {
        for (int first = 0, i = 0; i < anchors.Length; first += RunLength)
        {
            (int start, uint wanted) = (anchors[i], 0);
            for (; i < anchors.Length && anchors[i] - start < RunLength; i++)
                wanted |= 1u << anchors[i] - start;
            for (int member = 0; member < distances.Length; member++)
            {
                int cell = start + distances[member];
                uint present = wanted & grid.VoxelsFrom(cell);
                int lane = BitOperations.TrailingZeroCount(present);
                RunAt(member, first) = present == 0 ? default : new Run(grid.SlotOf(cell + lane) - lane, present);
            }
        }

        FindSolidBlocks();
    }

    private Selection(TileGrid grid, int lanes, int members)
    {
        int blocks = (lanes + grid.BlockWidth - 1) / grid.BlockWidth;
        (Lanes, Members, blockBits) = (blocks * grid.BlockWidth, members, BitOperations.Log2((uint)grid.BlockWidth));
        (Runs, solidStarts) = (new Run[Lanes / RunLength * members], new int[blocks * members]);
        this.grid = grid;
    }

    /// <summary>With the empty ones.</summary>
    public int Lanes { get; }

    public int Members { get; }

    /// <summary>Block by block, and within each member by member.</summary>
    public Run[] Runs { get; }

    /// <summary>For each run of anchors, a bit for each that the tile owns.</summary>
    public byte[] OwnedAnchors => ownedAnchors ??= FindOwnedAnchors();

    /// <summary>In a list, each member's slot in each group. Otherwise null.</summary>
    public int[][]? Slots { get; private init; }

    /// <summary>Whatever else its region has to remember.</summary>
    public int[] Notes { get; set; } = [];

    /// <summary>From what <see cref="WriteTo"/> left.</summary>
    public static Selection TakeFrom(IRecordStore records, TileGrid grid)
    {
        int[] shape = records.TakeAll<int>();
        var selection = new Selection(grid, shape[0], shape[1]) { Slots = shape[2] > 0 ? new int[shape[2]][] : null };
        records.Take(MemoryMarshal.AsBytes(selection.Runs.AsSpan()));
        records.Take(MemoryMarshal.AsBytes(selection.solidStarts.AsSpan()));
        (selection.ownedAnchors, selection.Notes) = (records.TakeAll<byte>(), records.TakeAll<int>());
        foreach (ref int[] slots in selection.Slots.AsSpan())
            slots = records.TakeAll<int>();
        return selection;
    }

    public void WriteTo(IRecordStore records)
    {
        records.PutAll([Lanes, Members, Slots?.Length ?? 0]);
        records.PutAll<Run>(Runs);
        records.PutAll<int>(solidStarts);
        records.Put(OwnedAnchors);
        records.PutAll<int>(Notes);
        foreach (int[] slots in Slots ?? [])
            records.PutAll<int>(slots);
    }

    [MethodImpl(Jit.Kernel)]
    public static int LanesInRuns(ReadOnlySpan<int> anchors)
    {
        int lanes = 0, end = 0;
        foreach (int cell in anchors)
        {
            if (cell >= end)
                (lanes, end) = (lanes + RunLength, cell + RunLength);
        }

        return lanes;
    }

    [MethodImpl(Jit.Inline)]
    public int SlotOf(int member, int lane)
    {
        if (Slots is not null)
            return Slots[member][lane];
        (int first, uint present) = RunAt(member, lane);
        return (present >> lane % RunLength & 1) == 0 ? grid.Absent : first + lane % RunLength;
    }

    [MethodImpl(Jit.Inline)]
    public int SolidStart(int member, int lane) => solidStarts[(lane >> blockBits) * Members + member];

    [MethodImpl(Jit.Inline)]
    public ref Run RunAt(int member, int lane) =>
        ref Runs[(uint)(((lane >> blockBits) * Members + member << blockBits) + (lane & (1 << blockBits) - 1)) / RunLength];

    [MethodImpl(Jit.Kernel)]
    private byte[] FindOwnedAnchors()
    {
        var owned = new byte[Lanes / RunLength];
        for (int run = 0; run < owned.Length; run++)
        {
            (int first, uint present) = RunAt(0, run * RunLength);
            if (present == Run.Full && !grid.Owned.AsSpan(first, RunLength).Contains(false))
                owned[run] = (byte)Run.Full;
            for (int lane = 0; lane < RunLength && owned[run] != Run.Full; lane++)
                owned[run] |= (byte)(grid.Owned[SlotOf(0, run * RunLength + lane)] ? 1 << lane : 0);
        }

        return owned;
    }

    [MethodImpl(Jit.Kernel)]
    private void FindSolidBlocks()
    {
        for (int block = 0; block < solidStarts.Length; block++)
        {
            ReadOnlySpan<Run> runs = Runs.AsSpan(block * grid.BlockWidth / RunLength, grid.BlockWidth / RunLength);
            bool isSolid = true;
            for (int run = 0; run < runs.Length; run++)
                isSolid &= runs[run].Present == Run.Full && runs[run].First == runs[0].First + run * RunLength;
            solidStarts[block] = isSolid ? runs[0].First : -1;
        }
    }
}
