using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Moves one block's worth of floats or doubles between planes and lanes. The next block's are fetched from memory
/// meanwhile: there are too many planes for the processor to guess.
/// </summary>
internal static unsafe class Transfer<TNumber> where TNumber : unmanaged
{
    private const int RunLength = TileGrid.RunLength;

    private static int Width
    {
        [MethodImpl(Jit.Inline)]
        get => Block.WidthFor(sizeof(TNumber) == sizeof(float));
    }

    [MethodImpl(Jit.Kernel)]
    public static void Load(Planes planes, Selection selection, int first, int member, TNumber* block, int rows)
    {
        ref Run runs = ref selection.RunAt(member, first);
        if (selection.SolidStart(member, first) is var start and >= 0)
            LoadSolid(planes, start, block, rows);
        else if (selection.Slots is { } slots)
            fixed (int* own = &slots[member][first])
                LoadList(planes, ref runs, own, first + Width < selection.Lanes ? Width : 0, block, rows);
        else
            LoadRuns(planes, ref runs, block, rows);
    }

    [MethodImpl(Jit.Kernel)]
    public static void Store(Planes planes, Selection selection, int first, int member, TNumber* block, int rows)
    {
        ref Run runs = ref selection.RunAt(member, first);
        if (selection.SolidStart(member, first) is var start and >= 0)
            StoreSolid(planes, start, block, rows);
        else if (selection.Slots is { } slots)
            fixed (int* own = &slots[member][first])
                StoreList(planes, ref runs, own, block, rows);
        else
            StoreRuns(planes, ref runs, block, rows);
    }

    [MethodImpl(Jit.Kernel)]
    public static void Add(Planes planes, Selection selection, int first, int member, TNumber* block, int rows)
    {
        ref Run runs = ref selection.RunAt(member, first);
        if (selection.SolidStart(member, first) is var start and >= 0)
            AddSolid(planes, start, block, rows);
        else
            AddRuns(planes, ref runs, block, rows);
    }

    /// <summary>Fetches the first plane's part of the block after the next.</summary>
    [MethodImpl(Jit.Inline)]
    public static void FetchAhead(TNumber* place)
    {
        for (nint i = 0; i < Width; i += 4 * Vector256<TNumber>.Count)
        {
            Prefetch(place + 2 * Width + i);
            Prefetch(place + 2 * Width + i + 2 * Vector256<TNumber>.Count);
        }
    }

    /// <summary>Writes 1 in the lanes that hold a voxel, and 0 in the others.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Mark(Selection selection, int first, int member, int absent, TNumber* block)
    {
        ref Run runs = ref selection.RunAt(member, first);
        if (selection.SolidStart(member, first) >= 0)
        {
            for (nint lane = 0; lane < Width; lane += Vector256<TNumber>.Count)
                Vector256<TNumber>.One.Store(block + lane);
        }
        else if (selection.Slots is { } slots)
        {
            ReadOnlySpan<int> own = slots[member].AsSpan(first, Width);
            for (int lane = 0; lane < own.Length; lane++)
                block[lane] = own[lane] == absent ? default : Vector256<TNumber>.One[0];
        }
        else
        {
            for (int lane = 0; lane < Width; lane += Vector256<TNumber>.Count)
                (Part(ref runs, lane, out _) & Vector256<TNumber>.One).Store(block + lane);
        }
    }

    /// <summary>A whole block that lies side by side in the planes.</summary>
    [MethodImpl(Jit.Inline)]
    private static void LoadSolid(Planes planes, nint first, TNumber* block, int rows)
    {
        nint stride = planes.Stride / sizeof(TNumber), count = Vector256<TNumber>.Count;
        for (TNumber* plane = (TNumber*)planes.Address + first, end = block + rows * Width; block < end; plane += stride, block += Width)
        {
            for (nint i = 0; i < Width; i += 4 * count)
            {
                Prefetch(plane + i + Width);
                Prefetch(plane + i + Width + 2 * count);
                CopyFour(plane + i, block + i);
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private static void StoreSolid(Planes planes, nint first, TNumber* block, int rows)
    {
        nint stride = planes.Stride / sizeof(TNumber);
        for (TNumber* plane = (TNumber*)planes.Address + first, end = block + rows * Width; block < end; plane += stride, block += Width)
            for (nint i = 0; i < Width; i += 4 * Vector256<TNumber>.Count)
                CopyFour(block + i, plane + i);
    }

    [MethodImpl(Jit.Inline)]
    private static void AddSolid(Planes planes, nint first, TNumber* block, int rows)
    {
        nint stride = planes.Stride / sizeof(TNumber), count = Vector256<TNumber>.Count;
        for (TNumber* plane = (TNumber*)planes.Address + first, end = block + rows * Width; block < end; plane += stride, block += Width)
        {
            for (nint i = 0; i < Width; i += 2 * count)
            {
                Prefetch(plane + i + Width);
                (Vector256.Load(plane + i) + Vector256.Load(block + i)).Store(plane + i);
                (Vector256.Load(plane + i + count) + Vector256.Load(block + i + count)).Store(plane + i + count);
            }
        }
    }

    /// <summary>Four vectors at a time. Lanes without a voxel get the absent slot's values.</summary>
    [MethodImpl(Jit.Kernel)]
    private static void LoadRuns(Planes planes, ref Run runs, TNumber* block, int rows)
    {
        (nint stride, nint absent) = (planes.Stride / sizeof(TNumber), planes.Absent);
        int count = Vector256<TNumber>.Count;
        TNumber* end = block + rows * Width;
        for (int lane = 0; lane < Width; lane += 4 * count, runs = ref Unsafe.Add(ref runs, 4 * count / RunLength))
        {
            Vector256<TNumber> m0 = Part(ref runs, 0, out nint s0), m1 = Part(ref runs, count, out nint s1);
            Vector256<TNumber> m2 = Part(ref runs, 2 * count, out nint s2), m3 = Part(ref runs, 3 * count, out nint s3);
            for (TNumber* plane = (TNumber*)planes.Address, lanes = block + lane; lanes < end; plane += stride, lanes += Width)
            {
                Prefetch(plane + s0 + Width);
                Prefetch(plane + s2 + Width);
                var initial = Vector256.Create(plane[absent]);
                Vector256.ConditionalSelect(m0, Vector256.Load(plane + s0), initial).Store(lanes);
                Vector256.ConditionalSelect(m1, Vector256.Load(plane + s1), initial).Store(lanes + count);
                Vector256.ConditionalSelect(m2, Vector256.Load(plane + s2), initial).Store(lanes + 2 * count);
                Vector256.ConditionalSelect(m3, Vector256.Load(plane + s3), initial).Store(lanes + 3 * count);
            }
        }
    }

    /// <summary>Four vectors at a time, so that whole cache lines are written together.</summary>
    [MethodImpl(Jit.Kernel)]
    private static void StoreRuns(Planes planes, ref Run runs, TNumber* block, int rows)
    {
        (nint stride, int count) = (planes.Stride / sizeof(TNumber), Vector256<TNumber>.Count);
        TNumber* end = block + rows * Width;
        for (int lane = 0; lane < Width; lane += 4 * count, runs = ref Unsafe.Add(ref runs, 4 * count / RunLength))
        {
            Vector256<TNumber> m0 = Part(ref runs, 0, out nint s0), m1 = Part(ref runs, count, out nint s1);
            Vector256<TNumber> m2 = Part(ref runs, 2 * count, out nint s2), m3 = Part(ref runs, 3 * count, out nint s3);
            TNumber* plane = (TNumber*)planes.Address;
            for (TNumber* lanes = block + lane; lanes < end; plane += stride, lanes += Width)
            {
                StoreWhere(m0, lanes, plane + s0);
                StoreWhere(m1, lanes + count, plane + s1);
                StoreWhere(m2, lanes + 2 * count, plane + s2);
                StoreWhere(m3, lanes + 3 * count, plane + s3);
            }
        }
    }

    [MethodImpl(Jit.Kernel)]
    private static void AddRuns(Planes planes, ref Run runs, TNumber* block, int rows)
    {
        nint stride = planes.Stride / sizeof(TNumber);
        TNumber* end = block + rows * Width;
        for (int run = 0; run < Width / RunLength; run++)
        {
            for (int part = 0; part < RunLength; part += Vector256<TNumber>.Count)
            {
                Vector256<TNumber> present = Mask(Unsafe.Add(ref runs, run).Present >> part);
                TNumber* plane = (TNumber*)planes.Address + Unsafe.Add(ref runs, run).First + part;
                for (TNumber* lanes = block + run * RunLength + part; lanes < end; plane += stride, lanes += Width)
                {
                    Prefetch(plane + Width);
                    (Vector256.Load(plane) + (Vector256.Load(lanes) & present)).Store(plane);
                }
            }
        }
    }

    /// <summary>
    /// Runs may overlap where they have no voxels. Reading such a place just after a run has written part of it stalls
    /// the processor, which a masked store avoids.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    private static void StoreWhere(Vector256<TNumber> mask, TNumber* from, TNumber* to)
    {
        if (Avx512F.VL.IsSupported)
            Avx512F.VL.MaskStore((float*)to, mask.AsSingle(), Vector256.Load((float*)from));
        else
            Vector256.ConditionalSelect(mask, Vector256.Load(from), Vector256.Load(to)).Store(to);
    }

    [MethodImpl(Jit.Kernel)]
    private static void LoadList(Planes planes, ref Run runs, int* slots, nint ahead, TNumber* block, int rows)
    {
        nint stride = planes.Stride / sizeof(TNumber);
        TNumber* end = block + rows * Width;
        for (int run = 0; run < Width / RunLength; run++)
        {
            int* s = slots + run * RunLength;
            TNumber* plane = (TNumber*)planes.Address, lanes = block + run * RunLength;
            nint soon = s[ahead + RunLength - 1];
            if (Unsafe.Add(ref runs, run).Present == Run.Full)
            {
                for (nint start = s[0]; lanes < end; plane += stride, lanes += Width)
                {
                    Prefetch(plane + soon);
                    CopyRun(plane + start, lanes);
                }
                continue;
            }
            nint sooner = s[ahead + RunLength / 2 - 1];
            nint s0 = s[0], s1 = s[1], s2 = s[2], s3 = s[3], s4 = s[4], s5 = s[5], s6 = s[6], s7 = s[7];
            for (; lanes < end; plane += stride, lanes += Width)
            {
                Prefetch(plane + sooner);
                Prefetch(plane + soon);
                (lanes[0], lanes[1], lanes[2], lanes[3]) = (plane[s0], plane[s1], plane[s2], plane[s3]);
                (lanes[4], lanes[5], lanes[6], lanes[7]) = (plane[s4], plane[s5], plane[s6], plane[s7]);
            }
        }
    }

    [MethodImpl(Jit.Kernel)]
    private static void StoreList(Planes planes, ref Run runs, int* slots, TNumber* block, int rows)
    {
        (nint stride, nint absent) = (planes.Stride / sizeof(TNumber), planes.Absent);
        TNumber* end = block + rows * Width;
        for (int run = 0; run < Width / RunLength; run++)
        {
            int* s = slots + run * RunLength;
            TNumber* plane = (TNumber*)planes.Address, lanes = block + run * RunLength;
            if (Unsafe.Add(ref runs, run).Present == Run.Full)
            {
                for (plane += s[0]; lanes < end; plane += stride, lanes += Width)
                    CopyRun(lanes, plane);
                continue;
            }
            nint s0 = Target(s[0], absent), s1 = Target(s[1], absent), s2 = Target(s[2], absent), s3 = Target(s[3], absent);
            nint s4 = Target(s[4], absent), s5 = Target(s[5], absent), s6 = Target(s[6], absent), s7 = Target(s[7], absent);
            for (; lanes < end; plane += stride, lanes += Width)
            {
                (plane[s0], plane[s1], plane[s2], plane[s3]) = (lanes[0], lanes[1], lanes[2], lanes[3]);
                (plane[s4], plane[s5], plane[s6], plane[s7]) = (lanes[4], lanes[5], lanes[6], lanes[7]);
            }
        }
    }

    /// <summary>The mask and the first slot of the vector that begins at a lane.</summary>
    [MethodImpl(Jit.Inline)]
    private static Vector256<TNumber> Part(ref Run runs, int lane, out nint first)
    {
        first = Unsafe.Add(ref runs, lane / RunLength).First + lane % RunLength;
        return Mask(Unsafe.Add(ref runs, lane / RunLength).Present >> lane % RunLength);
    }

    [MethodImpl(Jit.Inline)]
    private static void CopyFour(TNumber* from, TNumber* to) => Unsafe.CopyBlockUnaligned(to, from, 4 * 32);

    /// <summary>From a bit for each lane.</summary>
    [MethodImpl(Jit.Inline)]
    private static Vector256<TNumber> Mask(uint bits)
    {
        Vector256<uint> own = sizeof(TNumber) == sizeof(float)
            ? Vector256.Create(1u, 2, 4, 8, 16, 32, 64, 128)
            : Vector256.Create(1u, 1, 2, 2, 4, 4, 8, 8);
        return Vector256.Equals(Vector256.Create(bits) & own, own).As<uint, TNumber>();
    }

    /// <summary>What would be written to the absent slot goes to the spare one behind it.</summary>
    [MethodImpl(Jit.Inline)]
    private static nint Target(nint slot, nint absent) => slot + (slot == absent ? 1 : 0);

    [MethodImpl(Jit.Inline)]
    public static void Prefetch(TNumber* address)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(address);
    }

    [MethodImpl(Jit.Inline)]
    private static void CopyRun(TNumber* from, TNumber* to) => Unsafe.CopyBlockUnaligned(to, from, (uint)(RunLength * sizeof(TNumber)));
}
