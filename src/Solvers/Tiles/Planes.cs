using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// A field on one tile: one plane of floats or doubles per component. Behind the voxels' slots come the absent one and
/// a spare one, and a run may reach over either end. Native memory, so that it is returned at once and never inflates
/// the collector's budget.
/// </summary>
internal sealed unsafe class Planes : IDisposable
{
    private const int CacheLine = NativePages.CacheLine, SlotsPerBuffer = 512;

    private readonly IReadOnlyList<double> initial;
    private readonly bool isSingle;
    private byte* memory;

    /// <param name="initial">One value for each plane.</param>
    /// <param name="voxels">The number of slots.</param>
    /// <param name="isSingle">Whether it holds floats.</param>
    /// <param name="records">If it is given, the values are those that <see cref="WriteTo"/> left there.</param>
    public Planes(IReadOnlyList<double> initial, int voxels, bool isSingle, IRecordStore? records = null)
    {
        (this.initial, this.isSingle, Rows, Absent) = (initial, isSingle, initial.Count, voxels);

        // An odd number of cache lines keeps the planes from competing for the same cache sets.
        Stride = ((nint)voxels * NumberSize / CacheLine + 3 | 1) * CacheLine;
        memory = NativePages.Allocate(Bytes);
        Address = memory + CacheLine;
        if (records is null)
            Reset();
        for (int row = 0; row < Rows; row++)
            records?.Take(BytesOf(row));
    }

    ~Planes() => NativePages.Free(memory, Bytes);

    public int Rows { get; }

    /// <summary>The slot that keeps the initial values, which is also the number of voxels.</summary>
    public int Absent { get; private set; }

    /// <summary>In bytes.</summary>
    public nint Stride { get; }

    public byte* Address { get; }

    public int BytesPerSlot => Rows * NumberSize;

    private int NumberSize => isSingle ? sizeof(float) : sizeof(double);

    private nuint Bytes => (nuint)(Stride * Rows + CacheLine);

    public double this[int row, int slot]
    {
        [MethodImpl(Jit.Inline)]
        get => isSingle ? ((float*)(Address + row * Stride))[slot] : ((double*)(Address + row * Stride))[slot];

        [MethodImpl(Jit.Inline)]
        set
        {
            if (isSingle)
                ((float*)(Address + row * Stride))[slot] = (float)value;
            else
                ((double*)(Address + row * Stride))[slot] = value;
        }
    }

    /// <summary>Starts afresh for another number of voxels, if there is room for them.</summary>
    public bool TryReuse(int voxels)
    {
        if ((nint)voxels * NumberSize + 2 * CacheLine > Stride)
            return false;
        Absent = voxels;
        Reset();
        return true;
    }

    /// <summary>The values at some slots, one voxel after another.</summary>
    [MethodImpl(Jit.Kernel)]
    public double[] Gather(ReadOnlySpan<int> slots)
    {
        double[] values = GC.AllocateUninitializedArray<double>(slots.Length * Rows);
        for (int i = 0, rows = Rows; i < slots.Length; i++)
            for (int row = 0; row < rows; row++)
                values[i * rows + row] = this[row, slots[i]];
        return values;
    }

    [MethodImpl(Jit.Inline)]
    public bool Matches(Planes other, int slot)
    {
        for (int row = 0; row < Rows; row++)
        {
            if (this[row, slot] != other[row, slot])
                return false;
        }

        return true;
    }

    /// <summary>From another field of the same tile.</summary>
    public void CopyFrom(Planes other)
    {
        for (int row = 0; row < Rows; row++)
            other.BytesOf(row).CopyTo(BytesOf(row));
    }

    /// <summary>Sets the first row.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Fill(ReadOnlySpan<int> slots, double value)
    {
        foreach (int slot in slots)
            this[0, slot] = value;
    }

    [MethodImpl(Jit.Kernel)]
    public void Scatter(ReadOnlySpan<int> slots, ReadOnlySpan<double> values)
    {
        for (int i = 0, rows = Rows; i < slots.Length; i++)
            for (int row = 0; row < rows; row++)
                this[row, slots[i]] = values[i * rows + row];
    }

    /// <summary>Into the first lanes of a block of doubles.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Load(ReadOnlySpan<int> slots, Block<Lanes256> block)
    {
        for (int row = 0; row < Rows; row++)
            for (int lane = 0; lane < slots.Length; lane++)
                block.Set(row, lane, this[row, slots[lane]]);
    }

    [MethodImpl(Jit.Kernel)]
    public void Store(ReadOnlySpan<int> slots, Block<Lanes256> block)
    {
        for (int row = 0; row < Rows; row++)
            for (int lane = 0; lane < slots.Length; lane++)
                this[row, slots[lane]] = block.Get(row, lane);
    }

    /// <summary>Writes the values at these slots in their own precision, plane by plane. Returns the length.</summary>
    public int Export(ReadOnlySpan<int> slots, Span<byte> bytes) => Copy(slots, 0, Rows, bytes, exports: true);

    /// <summary>Reads what was exported, and returns its length. No slot may be the absent one.</summary>
    public int Import(ReadOnlySpan<int> slots, ReadOnlySpan<byte> bytes) => Copy(slots, 0, Rows, bytes, exports: false);

    /// <summary>Writes the values at these slots in their own precision, plane by plane.</summary>
    public void Export(ReadOnlySpan<int> slots, Stream stream) => Copy(slots, stream, exports: true);

    /// <summary>Reads what was exported. Values for the absent slot are dropped.</summary>
    public void Import(ReadOnlySpan<int> slots, Stream stream)
    {
        Copy(slots, stream, exports: false);
        for (int row = 0; row < Rows; row++)
            this[row, Absent] = initial[row];
    }

    /// <summary>A record for each plane.</summary>
    public void WriteTo(IRecordStore records)
    {
        for (int row = 0; row < Rows; row++)
            records.Put(BytesOf(row));
    }

    public void Dispose()
    {
        NativePages.Free(memory, Bytes);
        memory = null;
        GC.SuppressFinalize(this);
    }

    private Span<byte> BytesOf(int row) => new(Address + row * Stride, (Absent + 2) * NumberSize);

    [MethodImpl(Jit.Kernel)]
    private void Reset()
    {
        for (int row = 0; row < Rows; row++)
        {
            Vector256<byte> value =
                isSingle ? Vector256.Create((float)initial[row]).AsByte() : Vector256.Create(initial[row]).AsByte();
            byte* place = Address + row * Stride, end = place + (nint)(Absent + 2) * NumberSize;
            for (; place < end; place += Vector256<byte>.Count)
                value.Store(place);
        }
    }

    private void Copy(ReadOnlySpan<int> slots, Stream stream, bool exports)
    {
        Span<byte> buffer = stackalloc byte[SlotsPerBuffer * sizeof(double)];
        for (int row = 0; row < Rows; row++)
        {
            for (int start = 0; start < slots.Length; start += SlotsPerBuffer)
            {
                ReadOnlySpan<int> part = slots.Slice(start, Math.Min(SlotsPerBuffer, slots.Length - start));
                Span<byte> bytes = buffer[..(part.Length * NumberSize)];
                if (!exports)
                    stream.ReadExactly(bytes);
                Copy(part, row, 1, bytes, exports);
                if (exports)
                    stream.Write(bytes);
            }
        }
    }

    private int Copy(ReadOnlySpan<int> slots, int firstRow, int rows, ReadOnlySpan<byte> bytes, bool exports)
    {
        int length = slots.Length * rows * NumberSize;
        byte* first = Address + firstRow * Stride;
        fixed (byte* packed = bytes[..length])
        {
            if (isSingle)
                Packing<float>.Copy((float*)first, Stride / sizeof(float), rows, slots, (float*)packed, exports);
            else
                Packing<double>.Copy((double*)first, Stride / sizeof(double), rows, slots, (double*)packed, exports);
        }

        return length;
    }
}
