using System.Runtime.ExceptionServices;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers;

namespace Tessera.Coordinator.Running;

/// <summary>A request to each of some tiles or clerks, and what becomes of the replies.</summary>
/// <param name="To">Who is asked, in this order.</param>
/// <param name="Request">Makes one's request. Null asks nothing.</param>
/// <param name="Reply">Takes one's reply.</param>
internal sealed record Call(IReadOnlyList<Peer> To, Func<Peer, Message?> Request, Action<Peer, Message>? Reply = null)
{
    /// <summary>
    /// If it is set, they carry a tile's worth of data. Then both run on compute threads, and only so many tiles are served
    /// at a time, which bounds the coordinator's memory.
    /// </summary>
    public int? BulkyAtOnce { get; init; }

    /// <summary>To each request.</summary>
    public int Answers { get; init; } = 1;

    /// <summary>Whether each is asked again after its answer, until there is no request. Failures count as answers.</summary>
    public bool Repeats { get; init; }

    /// <summary>Words the end of the job, if one cannot do it.</summary>
    public Func<string, Exception> Fail { get; init; } = cause => new JobFailedException($"A tile failed: {cause}");
}

/// <summary>The coordinator's side of its links in one epoch: it makes one call at a time, and says when all have answered.</summary>
internal sealed class TileCalls
{
    private readonly IHost host;
    private readonly Endpoint endpoint;
    private readonly TileWatch watch;
    private (Call Call, Action Then)? current;
    private Queue<Peer> unasked = [];
    private int unanswered;
    private bool closed;

    /// <param name="epoch">Frames of other epochs are dropped.</param>
    /// <param name="host">The coordinator's actor.</param>
    /// <param name="stallTicks">How long messages may go unanswered.</param>
    /// <param name="broken">Takes the cause when the epoch cannot go on.</param>
    public TileCalls(long epoch, IHost host, int stallTicks, Action<string> broken)
    {
        (Epoch, this.host) = (epoch, host);
        endpoint = new Endpoint(epoch, Peer.Coordinator, incarnation: 0, host.Transmit, host.TripTo, Deliver);
        watch = new TileWatch(stallTicks, tile => host.Transmit(new Probe(endpoint.RouteTo(tile))), broken);
    }

    public long Epoch { get; }

    /// <summary>All who may be asked.</summary>
    public IReadOnlyList<Peer> Peers { get; private set; } = [];

    /// <summary>Between calls.</summary>
    public void Engage(IReadOnlyList<Peer> peers)
    {
        endpoint.Settle(Peers.Except(peers).ToHashSet().Contains);
        watch.Watch(Peers = peers);
    }

    public void Ask(Call call, Action then)
    {
        (current, unasked, unanswered) = ((call, then), new Queue<Peer>(call.To), 0);
        AskMore(call, then);
    }

    public void Receive(Frame frame)
    {
        if (frame.Route.Epoch == Epoch && watch.Admits(frame))
            endpoint.Receive(frame);
    }

    public void Tick()
    {
        endpoint.Tick();
        watch.Tick(endpoint.TicksUnheard);
    }

    /// <summary>Work that is still under way will have no sequel.</summary>
    public void Close() => closed = true;

    private void AskMore(Call call, Action then)
    {
        while (unanswered < (call.BulkyAtOnce ?? int.MaxValue) && unasked.TryDequeue(out Peer peer))
        {
            (Peer asked, unanswered) = (peer, unanswered + call.Answers);
            Run(call, () => call.Request(asked) is { } request ? () => endpoint.Send(asked, request) : () => unanswered -= call.Answers);
        }

        if (unanswered == 0)
            then();
    }

    private void Deliver(Peer peer, Message message)
    {
        if (closed || current is not var (call, then))
            return;
        if (message.Kind == MessageKind.Failure && !call.Repeats)
            throw call.Fail(message.Read(reader => reader.ReadString()));

        Run(call, () =>
        {
            call.Reply?.Invoke(peer, message);
            return () =>
            {
                unanswered--;
                if (call.Repeats)
                    unasked.Enqueue(peer);
                AskMore(call, then);
            };
        });
    }

    private void Run(Call call, Func<Action> work)
    {
        if (call.BulkyAtOnce is null)
        {
            work()();
            return;
        }

        host.Offload(() =>
        {
            Action sequel;
            try
            {
                SpentBuffers.ReclaimIfDue();
                sequel = work();
            }
            catch (Exception failure)
            {
                sequel = ExceptionDispatchInfo.Capture(failure).Throw;
            }

            return () =>
            {
                if (!closed)
                    sequel();
            };
        });
    }
}
