using Tessera.Node.Protocol;

namespace Tessera.Node.Resting;

/// <summary>A halo that waits for its tile. If the tile rests, so does it.</summary>
internal sealed class Parcel(Message halo)
{
    private readonly Lock gate = new();
    private Message? held = halo;
    private (Shelf Shelf, Extent[] Chunks)? stowed;

    /// <summary>It does nothing to one that has been opened.</summary>
    public void Stow(Shelf shelf)
    {
        lock (gate)
        {
            if (held is not null)
                (stowed, held) = ((shelf, [.. held.Chunks.Select(chunk => shelf.Deposit(chunk.Span))]), null);
        }
    }

    /// <summary>Once.</summary>
    public Stream Open()
    {
        lock (gate)
        {
            Message message = stowed is var (shelf, chunks)
                ? new Message(MessageKind.Halo, [.. chunks.Select(chunk => shelf.Withdraw(chunk))])
                : held ?? throw new InvalidOperationException("The halo was used before.");
            (held, stowed) = (null, null);
            return message.Open();
        }
    }
}
