using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Node.Workers;

namespace Tessera.Node.Entities;

/// <summary>
/// Stands for a node in one epoch of a job, and holds its only links: to the scheduler, and to the executors of the
/// neighbouring nodes. It opens the job, drives the node's tasks and tiles, and carries its file requests.
/// </summary>
internal sealed class Executor : Entity
{
    private readonly Dictionary<int, TaskCompletionSource<FileReply>> fileRequests = [];
    private readonly Endpoint endpoint;
    private readonly TileGroup tiles;
    private TaskGroup? tasks;
    private int lastRequest;
    private bool hasFailed;

    public Executor(Route own, EpochContext epoch, IHost host)
        : base(own, epoch, host)
    {
        (endpoint, tiles) = (new Endpoint(own, host, Deliver), new TileGroup(this));
        epoch.FileRequests.TrySetResult(AskCoordinator);
    }

    public override void Send(Peer to, Message message) => endpoint.Send(to, message);

    public void Tick()
    {
        tasks?.SendFinished();
        tiles.Tick();
        endpoint.Tick();
    }

    public override void Dispose() => tiles.Dispose();

    protected override void Receive(Frame frame) => endpoint.Receive(frame);

    private void Deliver(Peer from, Message message)
    {
        switch (message)
        {
            case Failure or TileLost:
                // One cause often fails all tiles, and the first report ends the epoch.
                if (!hasFailed)
                    Send(Peer.Scheduler, message);
                hasFailed = true;
                break;
            case var answer when from.IsTile:
                tiles.ReceiveAnswer(from, answer);
                break;
            case HaloData halos:
                tiles.Receive(halos);
                break;
            case TileState state:
                tiles.Receive(state);
                break;
            case FetchTile(var former):
                HostedTile left = Epoch.HandOffOf(former).Task.Result;
                Compute(left, () => Post(from, left.Export()));
                break;
            case FileReply reply when fileRequests.Remove(reply.Id, out TaskCompletionSource<FileReply>? waiting):
                waiting.SetResult(reply);
                break;
            default:
                CarryOut(message);
                break;
        }
    }

    private void CarryOut(Message request)
    {
        switch (request)
        {
            case OpenJob open:
                // Opening does not wait for a compute thread, which another job may keep busy for minutes.
                Job.Worker.Flush(() => Post(Peer.Scheduler, Attempt(() => Job.Open(open))));
                break;
            case GetStatus:
                Send(Peer.Scheduler, Attempt(() => Job.Status));
                break;
            case RunTasks run:
                (tasks = new TaskGroup(this, run)).Start();
                break;
            case AwaitHandOff(var leaving):
                _ = Task.WhenAll(leaving.Select(tile => Epoch.HandOffOf(tile).Task)).ContinueWith(
                    _ => Post(Peer.Scheduler, new Done()),
                    CancellationToken.None,
                    TaskContinuationOptions.ExecuteSynchronously,
                    TaskScheduler.Default);
                break;
            case AssignTiles placement:
                // Tiles are placed between rounds, so all that was sent to other nodes has arrived. Some of those
                // nodes may leave before they have acknowledged it.
                endpoint.Settle(peer => peer != Peer.Scheduler);
                Job.Worker.Learn(placement.Partners);
                tiles.Assign(placement);
                break;
            case LoadTiles load:
                tiles.Load(load);
                break;
            case RestoreTiles restore:
                tiles.Restore(restore);
                break;
            case AdoptTiles adopt:
                tiles.Adopt(adopt);
                break;
            case RunRound round:
                tiles.Run(round);
                break;
            case WriteTiles write:
                tiles.Write(write);
                break;
        }
    }

    private Message Attempt(Func<Message> work)
    {
        try
        {
            Epoch.Ended.ThrowIfCancellationRequested();
            return work();
        }
        catch (Exception failure)
        {
            return Failure.Of(failure);
        }
    }

    private Task<FileReply> AskCoordinator(FileRequest request)
    {
        var reply = new TaskCompletionSource<FileReply>();
        Host.Post(() =>
        {
            fileRequests[++lastRequest] = reply;
            Send(Peer.Scheduler, request with { Id = lastRequest });
        });
        return reply.Task;
    }
}
