using Tessera.Solvers.Tiles;

namespace Tessera.Node.Tiles;

/// <summary>The halos that a tile takes from its inbox and writes, between two waits.</summary>
internal sealed class TileExchange(int own, int[] peers, HaloInbox inbox, BufferPool pool) : HaloExchange(peers)
{
    private ArraySegment<byte> opened;

    public List<OutgoingHalo> Written { get; } = [];

    public override bool HasSent => Written.Count > 0;

    public override ReadOnlySpan<byte> From(int tile)
    {
        ReturnOpened();
        return opened = inbox.Take(tile);
    }

    public override Span<byte> To(int tile, int length)
    {
        ReturnOpened();
        Written.Add(new OutgoingHalo(own, tile, pool.Rent(length)));
        return Written[^1].Bytes;
    }

    /// <summary>Gives the buffer that was read last back to the pool.</summary>
    public void ReturnOpened()
    {
        pool.Return(opened);
        opened = default;
    }
}
