using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>One block's worth of a selection's groups. It moves their values between the tile's planes and the lanes.</summary>
internal readonly unsafe struct Batch<T>(Tile tile, Selection selection, int first) where T : unmanaged, ILanes<T>
{
    private const int Run = Selection.RunLength;

    public Tile Tile => tile;

    public int Members => selection.Slots.Length;

    public ReadOnlySpan<int> Slots(int member) => selection.Slots[member].AsSpan(first, Block.Width);

    /// <summary>Absent members get the field's initial value.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Load(Field field, Block<T> block, int member = 0)
    {
        Planes planes = tile[field];
        // The next batch is fetched from memory while this one is computed: there are too many planes for the processor to guess.
        nint stride = planes.Stride, ahead = first + Block.Width < selection.Count ? Block.Width : 0;
        double* end = block.Address + block.Rows * Block.Width;
        ReadOnlySpan<bool> isRun = selection.IsRun[member].AsSpan(first / Run, Block.Width / Run);
        fixed (int* slots = Slots(member))
        {
            for (int run = 0; run < isRun.Length; run++)
            {
                int* s = slots + run * Run;
                double* plane = planes.Address, lanes = block.Address + run * Run;
                nint soon = s[ahead + Run - 1];
                if (isRun[run])
                {
                    for (nint start = s[0]; lanes < end; plane += stride, lanes += Block.Width)
                    {
                        Prefetch(plane + soon);
                        CopyRun(plane + start, lanes);
                    }
                    continue;
                }
                nint sooner = s[ahead + Run / 2 - 1];
                nint s0 = s[0], s1 = s[1], s2 = s[2], s3 = s[3], s4 = s[4], s5 = s[5], s6 = s[6], s7 = s[7];
                for (; lanes < end; plane += stride, lanes += Block.Width)
                {
                    Prefetch(plane + sooner);
                    Prefetch(plane + soon);
                    (lanes[0], lanes[1], lanes[2], lanes[3]) = (plane[s0], plane[s1], plane[s2], plane[s3]);
                    (lanes[4], lanes[5], lanes[6], lanes[7]) = (plane[s4], plane[s5], plane[s6], plane[s7]);
                }
            }
        }
    }

    /// <summary>Absent members are skipped.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Store(Field field, Block<T> block, int member = 0)
    {
        Planes planes = tile[field];
        nint stride = planes.Stride, absent = tile.Grid.Absent;
        double* end = block.Address + block.Rows * Block.Width;
        ReadOnlySpan<bool> isRun = selection.IsRun[member].AsSpan(first / Run, Block.Width / Run);
        fixed (int* slots = Slots(member))
        {
            for (int run = 0; run < isRun.Length; run++)
            {
                int* s = slots + run * Run;
                double* plane = planes.Address, lanes = block.Address + run * Run;
                if (isRun[run])
                {
                    for (plane += s[0]; lanes < end; plane += stride, lanes += Block.Width)
                        CopyRun(lanes, plane);
                    continue;
                }
                nint s0 = Target(s[0], absent), s1 = Target(s[1], absent), s2 = Target(s[2], absent), s3 = Target(s[3], absent);
                nint s4 = Target(s[4], absent), s5 = Target(s[5], absent), s6 = Target(s[6], absent), s7 = Target(s[7], absent);
                for (; lanes < end; plane += stride, lanes += Block.Width)
                {
                    (plane[s0], plane[s1], plane[s2], plane[s3]) = (lanes[0], lanes[1], lanes[2], lanes[3]);
                    (plane[s4], plane[s5], plane[s6], plane[s7]) = (lanes[4], lanes[5], lanes[6], lanes[7]);
                }
            }
        }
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

    /// <summary>1 where the member exists, 0 where it is absent.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Presence(Block<T> block, int member)
    {
        ReadOnlySpan<int> slots = Slots(member);
        var absent = Vector128.Create(tile.Grid.Absent);
        for (int lane = 0; lane < slots.Length; lane += Vector128<int>.Count)
        {
            (Vector128<long> lower, Vector128<long> upper) = Vector128.Widen(Vector128.Equals(Vector128.Create(slots[lane..]), absent));
            Vector128.AndNot(Vector128<double>.One, lower.AsDouble()).Store(block.Address + lane);
            Vector128.AndNot(Vector128<double>.One, upper.AsDouble()).Store(block.Address + lane + 2);
        }
    }

    /// <summary>Adds a value per group to a sum over the image. Of the tiles that work on a group, its anchor's counts it.</summary>
    public void Count(Quantity quantity, Block<T> values) => tile.Sum(quantity).Add(values.Row(0), Slots(0), tile.Grid.Owned);

    /// <summary>What would be written to the absent slot goes to the spare one behind it.</summary>
    [MethodImpl(Jit.Inline)]
    private static nint Target(nint slot, nint absent) => slot + (slot == absent ? 1 : 0);

    [MethodImpl(Jit.Inline)]
    private static void Prefetch(double* address)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(address);
    }

    [MethodImpl(Jit.Inline)]
    private static void CopyRun(double* from, double* to) => Unsafe.CopyBlockUnaligned(to, from, Run * sizeof(double));
}

/// <summary>Walks a selection block by block.</summary>
internal struct Batches<T>(Tile tile, Selection selection) where T : unmanaged, ILanes<T>
{
    private int first = -Block.Width;

    public readonly Batch<T> Current => new(tile, selection, first);

    public readonly Batches<T> GetEnumerator() => this;

    public bool MoveNext() => (first += Block.Width) < selection.Count;
}
