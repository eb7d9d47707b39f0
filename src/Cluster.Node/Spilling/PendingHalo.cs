using Tessera.Node.Protocol;

namespace Tessera.Node.Spilling;

/// <summary>A halo that has arrived and waits for its tile. It is spilled whenever the tile is.</summary>
internal sealed class PendingHalo(HaloData halo)
{
    private readonly Lock gate = new();
    private Chunks? held = halo.Bytes;
    private (SpillStore Store, Extent[] Chunks)? spilled;

    /// <summary>Does nothing if the tile has opened the halo meanwhile.</summary>
    public void Spill(SpillStore store)
    {
        lock (gate)
        {
            if (held is not null)
                (spilled, held) = ((store, [.. held.Select(chunk => store.PutHalo(chunk.Span))]), null);
        }
    }

    /// <summary>Gives up the bytes, so it can be called only once.</summary>
    public Stream Open()
    {
        lock (gate)
        {
            Chunks bytes = spilled is var (store, chunks)
                ? [.. chunks.Select(chunk => store.TakeHalo(chunk))]
                : held ?? throw new InvalidOperationException("The halo was used before.");
            (held, spilled) = (null, null);
            return new ChunkReader(bytes);
        }
    }
}
