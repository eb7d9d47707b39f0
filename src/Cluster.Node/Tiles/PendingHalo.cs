using Tessera.Node.Spilling;

namespace Tessera.Node.Tiles;

/// <summary>A halo that has arrived and waits for its tile. It is spilled whenever the tile is.</summary>
internal sealed class PendingHalo(ArraySegment<byte> bytes)
{
    private ArraySegment<byte> held = bytes;
    private Extent spilled;

    /// <summary>The next halo from the same sender.</summary>
    public PendingHalo? Next { get; set; }

    /// <summary>Does nothing if the halo is spilled already, or if the tile has opened it meanwhile.</summary>
    public void Spill(SpillStore store, BufferPool pool)
    {
        lock (this)
        {
            if (held.Count == 0)
                return;
            spilled = store.PutHalo(held);
            pool.Return(held);
            held = default;
        }
    }

    /// <summary>Gives up the bytes, so it can be called only once.</summary>
    public ArraySegment<byte> Open(SpillStore store, BufferPool pool)
    {
        lock (this)
        {
            (ArraySegment<byte> opened, held) = (held, default);
            if (spilled.Length > 0)
                store.TakeHalo(spilled, opened = pool.Rent(spilled.Length));
            return opened;
        }
    }
}
