using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>One block's worth of a selection's groups. It moves their values between the tile's planes and the lanes.</summary>
internal readonly unsafe struct Batch<T>(Tile tile, Selection selection, int first) where T : unmanaged, ILanes<T>
{
    private const int RunLength = TileGrid.RunLength;

    public Tile Tile => tile;

    public int Members => selection.Members;

    /// <summary>Where its region notes one number per group: those of this block.</summary>
    public ReadOnlySpan<int> Notes => selection.Notes.AsSpan(first, Math.Min(Block<T>.Width, selection.Notes.Length - first));

    /// <summary>Absent members get the field's initial value.</summary>
    [MethodImpl(Jit.Inline)]
    public void Load(Field field, Block<T> block, int member = 0) => Load(tile[field], block, member);

    [MethodImpl(Jit.Inline)]
    public void Load(Planes planes, Block<T> block, int member = 0)
    {
        if (T.IsSingle)
            Transfer<float>.Load(planes, selection, first, member, (float*)block.Address, block.Rows);
        else
            Transfer<double>.Load(planes, selection, first, member, (double*)block.Address, block.Rows);
    }

    /// <summary>Absent members are skipped.</summary>
    [MethodImpl(Jit.Inline)]
    public void Store(Field field, Block<T> block, int member = 0) => Store(tile[field], block, member);

    [MethodImpl(Jit.Inline)]
    public void Store(Planes planes, Block<T> block, int member = 0)
    {
        if (T.IsSingle)
            Transfer<float>.Store(planes, selection, first, member, (float*)block.Address, block.Rows);
        else
            Transfer<double>.Store(planes, selection, first, member, (double*)block.Address, block.Rows);
    }

    /// <summary>Adds to what the planes hold. Only for a stencil that is <see cref="Stencil.InRuns"/>.</summary>
    [MethodImpl(Jit.Inline)]
    public void Add(Planes planes, Block<T> block, int member)
    {
        if (T.IsSingle)
            Transfer<float>.Add(planes, selection, first, member, (float*)block.Address, block.Rows);
        else
            Transfer<double>.Add(planes, selection, first, member, (double*)block.Address, block.Rows);
    }

    /// <summary>1 where the member exists, 0 where it is absent.</summary>
    [MethodImpl(Jit.Inline)]
    public void Presence(Block<T> block, int member)
    {
        if (T.IsSingle)
            Transfer<float>.Mark(selection, first, member, tile.Grid.Absent, (float*)block.Address);
        else
            Transfer<double>.Mark(selection, first, member, tile.Grid.Absent, (double*)block.Address);
    }

    /// <summary>True only if the member exists in every group.</summary>
    public bool IsSolid(int member) => selection.SolidStart(member, first) >= 0;

    /// <summary>
    /// Of a field with one number per voxel: the plane itself where the member is solid, and otherwise a copy in the block.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public Block<T> View(Planes planes, Block<T> block, int member = 0, bool isCached = false)
    {
        nint start = selection.SolidStart(member, first);
        if (start < 0)
        {
            Load(planes, block, member);
            return block;
        }

        byte* place = planes.Address + start * (T.IsSingle ? sizeof(float) : sizeof(double));
        if (!isCached)
            Transfer<double>.FetchAhead((double*)place);
        return new Block<T>((T*)place, 1);
    }

    /// <summary>Keeps what was written to a <see cref="View"/>.</summary>
    [MethodImpl(Jit.Inline)]
    public void Keep(Planes planes, Block<T> view, int member = 0)
    {
        if (!IsSolid(member))
            Store(planes, view, member);
    }

    public void LoadAll(Field field, Block<T>[] blocks)
    {
        for (int member = 0; member < Members; member++)
            Load(field, blocks[member], member);
    }

    public void StoreAll(Field field, Block<T>[] blocks)
    {
        for (int member = 0; member < Members; member++)
            Store(field, blocks[member], member);
    }

    /// <summary>False only if no member of any group is damaged or to be filled. Only for <see cref="Stencil.InRuns"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public bool MayHaveHole()
    {
        VoxelKind[] kinds = tile.Grid.Kinds;
        foreach ((int start, uint present) in selection.Runs.AsSpan(first / RunLength * Members, Block<T>.Width / RunLength * Members))
        {
            ReadOnlySpan<VoxelKind> run = kinds.AsSpan(Math.Max(0, start)..Math.Min(start + RunLength, kinds.Length));
            if (present != 0 && run.ContainsAny(VoxelKind.Damaged, VoxelKind.Filled))
                return true;
        }

        return false;
    }

    [MethodImpl(Jit.Inline)]
    public int SlotOf(int member, int lane) => selection.SlotOf(member, first + lane);

    /// <summary>About where a member's slots start, or 0 if it is absent from all groups.</summary>
    [MethodImpl(Jit.Inline)]
    public int FirstSlot(int member)
    {
        for (int lane = 0; lane < Block<T>.Width; lane += RunLength)
        {
            if (selection.RunAt(member, first + lane) is { Present: > 0 } run)
                return run.First;
        }

        return 0;
    }

    /// <summary>Adds a value per group to a sum over the image. Of the tiles that work on a group, its anchor's counts it.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Count(Quantity quantity, Block<T> values)
    {
        (ExactSum sum, byte[] owned) = (tile.Sum(quantity), selection.OwnedAnchors);
        for (int start = 0; start < Block<T>.Width; start += RunLength)
        {
            uint counted = owned[(first + start) / RunLength];
            if (T.IsSingle)
                sum.Add((float*)values.Address + start, counted);
            else
                sum.Add((double*)values.Address + start, counted);
        }
    }
}

/// <summary>Walks a selection block by block.</summary>
internal struct Batches<T>(Tile tile, Selection selection) where T : unmanaged, ILanes<T>
{
    private int first = -Block<T>.Width;

    public readonly Batch<T> Current => new(tile, selection, first);

    public readonly Batches<T> GetEnumerator() => this;

    public bool MoveNext() => (first += Block<T>.Width) < selection.Lanes;
}
