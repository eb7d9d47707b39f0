using Tessera.Imaging;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Running;

/// <summary>Has tiles read and write a shared store themselves, in one epoch. Each step passes on the tiles that did; the rest need streaming.</summary>
internal sealed class StoreCalls(SharedStore? store, TileCalls calls, Ledger ledger)
{
    private readonly HashSet<int> readers = [];

    /// <param name="assign">A tile's assignment, with only the box of its input.</param>
    /// <param name="then">Takes the tiles that are loaded.</param>
    public void Load(Func<Peer, TileAssignment> assign, Action<IReadOnlySet<int>> then)
    {
        if (store is null)
        {
            then(readers);
            return;
        }
        Message Request(Peer tile) => Message.Of(MessageKind.LoadFromStore, writer =>
        {
            writer.Write(store.Ticket);
            assign(tile).Write(writer);
        });
        void Note(Peer tile, Message reply)
        {
            if (reply.Read(reader => reader.ReadBoolean()))
                readers.Add(tile.Tile);
        }
        calls.Ask(new Call(Request, Note), () =>
        {
            ledger.StoreTiles = (readers.Count, 0);
            then(readers);
        });
    }

    /// <summary>Each epoch has an inbox of its own, and only chunks named in its replies leave it. So a stale tile cannot reach the output.</summary>
    /// <param name="tiling">The cut.</param>
    /// <param name="then">Takes, for each tile that has written its chunks, what moves them into the output.</param>
    public void Collect(Tiling tiling, Action<IReadOnlyDictionary<int, Action>> then)
    {
        Dictionary<int, Action> adoptions = [];
        HashSet<int> writers = [.. readers.Where(tile => store!.IsWholeChunks(tiling[tile]))];
        if (store is null || writers.Count == 0)
        {
            then(adoptions);
            return;
        }
        string inbox = store.Output.CreateInbox();
        Message request = Message.Of(MessageKind.CollectToStore, writer =>
        {
            writer.Write(store.Ticket);
            writer.Write(inbox);
        });
        void Note(Peer tile, Message reply)
        {
            if (writers.Contains(tile.Tile) && reply.Read(reader => reader.ReadBoolean() ? reader.ReadArray<long>() : null) is { } chunks)
                adoptions[tile.Tile] = () => store.Output.Adopt(inbox, chunks);
        }
        calls.Ask(new Call(tile => writers.Contains(tile.Tile) ? request : Message.Empty(MessageKind.Skip), Note), () =>
        {
            ledger.StoreTiles = (readers.Count, adoptions.Count);
            then(adoptions);
        });
    }
}
