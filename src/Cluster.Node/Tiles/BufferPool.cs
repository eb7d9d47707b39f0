using System.Numerics;

namespace Tessera.Node.Tiles;

/// <summary>
/// The buffers of one process's halos. Thousands are in use at once, which is more than .NET's shared pool keeps, and
/// each lives for an iteration, which is long enough for the garbage collector to copy it. Any thread may use the pool.
/// </summary>
internal sealed class BufferPool
{
    /// <summary>Larger buffers come from gathers, which are too rare to keep memory for.</summary>
    private const int Smallest = 64, LargestKept = 1 << 20;

    private readonly Dictionary<int, Stack<byte[]>> free = [];

    /// <summary>Returns the buffer that was given back last, since it is the likeliest to be in the cache.</summary>
    public ArraySegment<byte> Rent(int length)
    {
        // Sizes are rounded up to three binary digits, so that halos of about one size share their buffers.
        int step = Math.Max(Smallest, 1 << BitOperations.Log2((uint)length) >> 2);
        int size = length > LargestKept ? length : (length + step - 1) / step * step;
        byte[]? buffer = null;
        lock (free)
            free.GetValueOrDefault(size)?.TryPop(out buffer);
        return new(buffer ?? GC.AllocateUninitializedArray<byte>(size), 0, length);
    }

    public void Return(ArraySegment<byte> rented)
    {
        if (rented.Array is not { Length: <= LargestKept } buffer)
            return;
        lock (free)
            (free.GetValueOrDefault(buffer.Length) ?? (free[buffer.Length] = new())).Push(buffer);
    }

    public void Clear()
    {
        lock (free)
            free.Clear();
    }
}
