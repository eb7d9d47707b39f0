using System.Runtime.InteropServices;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Spilling;

/// <summary>
/// One tile's records in the scratch file. A record that has not changed since the tile was last spilled, such as its
/// data, is not written again.
/// </summary>
internal sealed class SpillStore(ScratchFile file) : IRecordStore
{
    private readonly List<Extent> records = [];
    private int next;
    private long read, written;

    public int NextLength => records[next].Length;

    public void Rewind() => next = 0;

    public void Put(ReadOnlySpan<byte> record)
    {
        if (next == records.Count)
            records.Add(default);
        Interlocked.Add(ref written, file.Put(ref CollectionsMarshal.AsSpan(records)[next++], record));
    }

    public void Take(Span<byte> record)
    {
        file.Take(records[next++], record);
        Interlocked.Add(ref read, record.Length);
    }

    /// <summary>Stores bytes beside the records, until <see cref="TakeHalo"/> frees their space.</summary>
    public Extent PutHalo(ReadOnlySpan<byte> bytes)
    {
        Extent extent = default;
        Interlocked.Add(ref written, file.Put(ref extent, bytes));
        return extent;
    }

    public void TakeHalo(Extent extent, Span<byte> bytes)
    {
        file.Take(extent, bytes);
        file.Release(extent);
        Interlocked.Add(ref read, bytes.Length);
    }

    /// <summary>The bytes that were read and written since the last call.</summary>
    public (long Read, long Written) TakeTraffic() =>
        (Interlocked.Exchange(ref read, 0), Interlocked.Exchange(ref written, 0));
}
