using System.Runtime.InteropServices;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Resting;

/// <summary>One tile's records. Those that have not changed since its last rest, such as its data, are not written again.</summary>
internal sealed class Shelf(ScratchFile file) : IShelf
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

    /// <summary>Bytes beside the records, which are taken once.</summary>
    public Extent Deposit(ReadOnlySpan<byte> bytes)
    {
        Extent extent = default;
        Interlocked.Add(ref written, file.Put(ref extent, bytes));
        return extent;
    }

    public byte[] Withdraw(Extent extent)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(extent.Length);
        file.Take(extent, bytes);
        file.Release(extent);
        Interlocked.Add(ref read, bytes.Length);
        return bytes;
    }

    /// <summary>The bytes since the last call.</summary>
    public (long Read, long Written) TakeTraffic() => (Interlocked.Exchange(ref read, 0), Interlocked.Exchange(ref written, 0));
}
