using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Asks memory for the planes of a coming batch, a few rows at a time. A sweep calls <see cref="Next"/> between its
/// kernels, so that the rows arrive during the arithmetic. Asked for all at once, they would be more than the processor
/// can have under way, and it would stand still.
/// </summary>
internal sealed unsafe class Prefetcher
{
    /// <summary>The bytes of one row of a block, in either precision.</summary>
    private const int RowBytes = Block.Width * sizeof(double);

    private const int BatchesAhead = 4;

    /// <summary>Each row's address, and the member of a group that is the first to touch it.</summary>
    private (nint Address, int Member)[] rows = new (nint, int)[32];

    private nint[] offsets = [];
    private int count, next, perCall;

    public void Clear() => count = 0;

    public void Add(Planes planes, int member = 0)
    {
        if (count + planes.Rows > rows.Length)
            Array.Resize(ref rows, 2 * (count + planes.Rows));
        if (member >= offsets.Length)
            offsets = new nint[member + 1];
        for (int row = 0; row < planes.Rows; row++)
            rows[count++] = ((nint)planes.Address + row * planes.Stride, member);
    }

    /// <param name="batch">The batch that the sweep has come to.</param>
    /// <param name="calls">How often it will call <see cref="Next"/> for this batch.</param>
    [MethodImpl(Jit.Inline)]
    public void Begin<T>(Batch<T> batch, int calls) where T : unmanaged, ILanes<T>
    {
        (next, perCall) = (0, (count + calls - 1) / calls);
        for (int member = 0; member < offsets.Length; member++)
            offsets[member] = (nint)batch.FirstSlot(member) * (sizeof(T) / T.Count) + BatchesAhead * RowBytes;
    }

    [MethodImpl(Jit.Kernel)]
    public void Next()
    {
        for (int end = Math.Min(count, next + perCall); next < end && Sse.IsSupported; next++)
        {
            byte* start = (byte*)(rows[next].Address + offsets[rows[next].Member]);
            for (int i = 0; i < RowBytes; i += 4 * NativePages.CacheLine)
            {
                Sse.Prefetch0(start + i);
                Sse.Prefetch0(start + i + NativePages.CacheLine);
                Sse.Prefetch0(start + i + 2 * NativePages.CacheLine);
                Sse.Prefetch0(start + i + 3 * NativePages.CacheLine);
            }
        }
    }
}
