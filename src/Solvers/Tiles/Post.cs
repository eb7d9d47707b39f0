using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>A tile's parcels, from one wait to the next. At most one comes from each other tile, and one goes to each.</summary>
/// <param name="peers">The tiles that it can reach, and itself. If the algorithm has a council, all reach its chair, which reaches all.</param>
/// <param name="incoming">Opens the parcel from a tile that was awaited.</param>
/// <param name="outgoing">Opens that for a tile.</param>
internal sealed class Post(IReadOnlyCollection<int> peers, Func<int, Stream> incoming, Func<int, Stream> outgoing)
{
    /// <summary>The tile that decides in a council.</summary>
    public int Chair => peers.Min();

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
        Stream parcel = To(tile);
        parcel.Write(BitConverter.GetBytes(values.Length));
        parcel.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    public TValue[] Receive<TValue>(int tile) where TValue : unmanaged
    {
        (Stream parcel, int count) = (From(tile), 0);
        parcel.ReadExactly(MemoryMarshal.AsBytes(new Span<int>(ref count)));
        var values = new TValue[count];
        parcel.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
