using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

internal enum Anchors
{
    All,
    Known,

    /// <summary>Damaged and filled voxels.</summary>
    Holes,
}

/// <summary>Which members a group needs, and which tiles work on it.</summary>
internal enum Grouping
{
    /// <summary>No member may be outside. Every tile that owns a member works on the group, and all get the same bits.</summary>
    Complete,

    /// <summary>The same, but members other than the anchor may be absent.</summary>
    Partial,

    /// <summary>Members may be absent, and are only read: the anchor's tile alone works on the group.</summary>
    AroundAnchor,
}

/// <summary>The positions First + n·Pitch.</summary>
internal readonly record struct Lattice(Int3 First, Int3 Pitch)
{
    public bool Contains(Int3 p) => p - p / Pitch * Pitch == First;
}

/// <summary>Groups of voxels at fixed offsets from an anchor, such as the two ends of an edge. The first offset is zero.</summary>
internal sealed record Stencil(Int3[] Offsets, Grouping Grouping = Grouping.Complete, Anchors Anchors = Anchors.All) : Region
{
    /// <summary>With fewer of the lanes in use, gathering costs less than the work on empty lanes.</summary>
    private const double LeastFillOfRuns = 0.95;

    public Colour Colour { get; init; } = Colour.Everywhere;

    /// <summary>If it is set, only its points are anchors, and the colours count in its pitch.</summary>
    public Lattice? Lattice { get; init; }

    /// <summary>Whether no stage walks it, so that it takes no memory.</summary>
    public bool OnlyForHalos { get; init; }

    /// <summary>Whether its groups lie in runs however many lanes that leaves empty.</summary>
    public bool InRuns { get; init; }

    public override Int3 Reach => Grouping == Grouping.AroundAnchor ? Int3.Max(Highest, -Lowest) : Highest - Lowest;

    private Int3 Lowest => Offsets.Aggregate(Int3.Min);

    private Int3 Highest => Offsets.Aggregate(Int3.Max);

    public static Stencil Voxels(Anchors anchors = Anchors.All) => new([Int3.Zero], Anchors: anchors);

    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier)
    {
        int[] distances = [.. Offsets.Select(grid.Padded.Distance)];
        int[] anchors = ArrayPool<int>.Shared.Rent(grid.Count);
        int count = FindAnchors(grid, distances, anchors);
        void Fill(int member, int[] slots) => Shift(grid, anchors.AsSpan(0, count), distances[member], slots);
        Selection selection = InRuns || count >= LeastFillOfRuns * Selection.LanesInRuns(anchors.AsSpan(0, count))
            ? new Selection(grid, anchors.AsSpan(0, count), distances)
            : new Selection(grid, count, distances.Length, Fill);
        ArrayPool<int>.Shared.Return(anchors);
        return selection;
    }

    /// <summary>The anchors whose groups reach into the box.</summary>
    public Box Touching(Box box) => new(box.Start - Highest, box.End - Lowest);

    /// <summary>The anchors whose groups lie wholly within the box.</summary>
    public Box Within(Box box) => new(box.Start - Lowest, box.End - Highest);

    [MethodImpl(Jit.Inline)]
    public bool Admits(VoxelKind kind) => Anchors == Anchors.All || (kind == VoxelKind.Known) == (Anchors == Anchors.Known);

    [MethodImpl(Jit.Inline)]
    public bool Admits(Int3 anchor) =>
        Lattice is { } lattice ? lattice.Contains(anchor) && Colour.Contains(anchor / lattice.Pitch) : Colour.Contains(anchor);

    [MethodImpl(Jit.Kernel)]
    private static void Shift(TileGrid grid, ReadOnlySpan<int> anchors, int distance, int[] slots)
    {
        for (int i = 0; i < anchors.Length; i++)
            slots[i] = grid.SlotOf(anchors[i] + distance);
    }

    /// <summary>Writes their cells, and returns how many there are.</summary>
    [MethodImpl(Jit.Kernel)]
    private int FindAnchors(TileGrid grid, int[] distances, int[] anchors)
    {
        const int CellsAtOnce = 32;
        if (Anchors == Anchors.Holes && !grid.Kinds.AsSpan().ContainsAny(VoxelKind.Damaged, VoxelKind.Filled))
            return 0;
        Box range = Grouping == Grouping.AroundAnchor ? grid.Core : Touching(grid.Core);
        (int axis, int count, int length) = (grid.Axis, 0, range.Size[grid.Axis]);

        // Whether a position is admitted repeats along a row, so it is asked for one period only.
        int repeat = Colour.Modulus * (Lattice?.Pitch[axis] ?? 1), period = Math.Min(length, repeat);
        bool isRowPeriodic = grid.Periodicity.Lengths[axis] > 0;
        period = isRowPeriodic && Colour != Colour.Everywhere ? length : period;
        var isAdmitted = new bool[period];
        foreach (Int3 start in range.RowStarts(axis))
        {
            // A row may start beyond the image, where remainders are negative. So it is moved on by whole periods.
            (int shift, int first) =
                (isRowPeriodic ? 0 : Math.Max(0, -start[axis]) * repeat, grid.Padded.IndexOf(start));
            for (int i = 0; i < period; i++)
                isAdmitted[i] = Admits(grid.Periodicity.Wrap(start.With(axis, start[axis] + shift + i)));
            for (int done = 0; done < length; done += CellsAtOnce)
            {
                uint voxels = grid.VoxelsFrom(first + done) & uint.MaxValue >> Math.Max(0, done + CellsAtOnce - length);
                for (; voxels != 0; voxels &= voxels - 1)
                {
                    int along = done + BitOperations.TrailingZeroCount(voxels), cell = first + along;
                    if (isAdmitted[period == 1 ? 0 : along % period] && grid.SlotOf(cell) is var slot
                        && Admits(grid.Kinds[slot]) && RunsOn(grid, cell, slot, distances))
                        anchors[count++] = cell;
                }
            }
        }

        return count;
    }

    [MethodImpl(Jit.Inline)]
    private bool RunsOn(TileGrid grid, int cell, int anchor, int[] distances)
    {
        bool touchesTile = grid.Owned[anchor];
        if (touchesTile && Grouping != Grouping.Complete)
            return true;
        for (int member = 1; member < distances.Length; member++)
        {
            int slot = grid.SlotOf(cell + distances[member]);
            if (slot == grid.Absent && Grouping == Grouping.Complete)
                return false;
            touchesTile |= grid.Owned[slot];
        }
        return touchesTile;
    }
}
