using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Running;

/// <summary>One request to every tile, and what becomes of the replies.</summary>
/// <param name="Request">Makes a tile's request.</param>
/// <param name="Reply">Takes a tile's reply.</param>
/// <param name="IsBulky">
/// Whether they carry a tile's worth of data. Then both run on compute threads, and only a few tiles are served at a time,
/// which bounds the coordinator's memory.
/// </param>
internal sealed record Call(Func<Peer, Message> Request, Action<Peer, Message> Reply, bool IsBulky = false);

/// <summary>The coordinator's side of its links in one epoch: it asks every tile, and says when all have answered.</summary>
internal sealed class TileCalls
{
    private const int BulkyAtOnce = 3;

    private readonly IReadOnlyList<Peer> tiles;
    private readonly IHost host;
    private readonly Action<Exception> fail;
    private readonly Endpoint endpoint;
    private (Call Call, Action Then)? current;
    private int asked, answered;

    public TileCalls(long epoch, IReadOnlyList<Peer> tiles, IHost host, Action<Exception> fail)
    {
        (this.tiles, this.host, this.fail) = (tiles, host, fail);
        endpoint = new Endpoint(epoch, Peer.Coordinator, incarnation: 0, host.Transmit, Deliver);
    }

    public void Ask(Call call, Action then)
    {
        (current, asked, answered) = ((call, then), 0, 0);
        AskMore(call);
    }

    public void Receive(Frame frame) => endpoint.Receive(frame);

    public void Tick() => endpoint.Tick();

    private void AskMore(Call call)
    {
        while (asked < tiles.Count && (!call.IsBulky || asked - answered < BulkyAtOnce))
        {
            Peer tile = tiles[asked++];
            Run(call, () =>
            {
                Message request = call.Request(tile);
                return () => endpoint.Send(tile, request);
            });
        }
    }

    private void Deliver(Peer tile, Message message)
    {
        if (message.Kind == MessageKind.Failure)
        {
            fail(new JobFailedException($"Tile {tile.Tile} failed: {message.Read(reader => reader.ReadString())}"));
            return;
        }
        (Call call, Action then) = current ?? throw new InvalidOperationException("A tile answered before it was asked.");
        Run(call, () =>
        {
            call.Reply(tile, message);
            return () => (++answered == tiles.Count ? then : () => AskMore(call))();
        });
    }

    private void Run(Call call, Func<Action> work)
    {
        if (!call.IsBulky)
        {
            work()();
            return;
        }
        host.Offload(() =>
        {
            try
            {
                return work();
            }
            catch (Exception failure)
            {
                return () => fail(failure);
            }
        });
    }
}
