using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>What a tile receives and sends between two waits: at most one buffer from and to each other tile.</summary>
/// <param name="peers">The tiles that it can reach, and itself. The root of a gather reaches all tiles.</param>
/// <param name="incoming">Opens the buffer from a tile that was awaited.</param>
/// <param name="outgoing">Opens the buffer for a tile.</param>
internal sealed class HaloExchange(
    IReadOnlyCollection<int> peers, Func<int, Stream> incoming, Func<int, Stream> outgoing)
{
    /// <summary>The tile at which a gather is collected.</summary>
    public int Root => peers.Min();

    public int[] Peers => [.. peers.Order()];

    public bool HasSent { get; private set; }

    public Stream From(int tile) => incoming(tile);

    public Stream To(int tile)
    {
        HasSent = true;
        return outgoing(tile);
    }

    public void Send<TValue>(int tile, TValue[] values) where TValue : unmanaged
    {
        Stream buffer = To(tile);
        buffer.Write(BitConverter.GetBytes(values.Length));
        buffer.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    public TValue[] Receive<TValue>(int tile) where TValue : unmanaged
    {
        (Stream buffer, int count) = (From(tile), 0);
        buffer.ReadExactly(MemoryMarshal.AsBytes(new Span<int>(ref count)));
        var values = new TValue[count];
        buffer.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
