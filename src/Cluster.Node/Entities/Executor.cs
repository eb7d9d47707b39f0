using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

namespace Tessera.Node.Entities;

/// <summary>
/// Does all that a job asks of a node and not of a tile: it opens the job, runs the tasks of map stages, passes on the
/// state of tiles that have moved away, and carries the node's file requests to the coordinator.
/// </summary>
internal sealed class Executor : Entity
{
    private readonly Dictionary<int, TaskCompletionSource<FileReply>> fileRequests = [];
    private int lastRequest;

    public Executor(Route own, EpochContext epoch, IHost host)
        : base(own, epoch, host) => epoch.FileRequests.TrySetResult(AskCoordinator);

    protected override void Deliver(Peer from, Message message)
    {
        switch (message)
        {
            case OpenJob open:
                // Opening does not wait for a compute thread, which another job may keep busy for minutes.
                Job.Worker.Flush(() => Host.Post(Answer(() => Job.Open(open))));
                break;
            case GetStatus:
                Answer(() => Job.Status)();
                break;
            case RunTask task:
                Host.Offload(() => Answer(() => Run(task)));
                break;
            case AwaitHandOff(var tiles):
                // The tiles that fetched their state from here in earlier moves all have it.
                Endpoint.Settle(peer => peer.IsTile);
                _ = Task.WhenAll(tiles.Select(tile => Epoch.HandOffOf(tile).Task)).ContinueWith(
                    _ => Host.Post(Answer(() => new Done())),
                    CancellationToken.None,
                    TaskContinuationOptions.ExecuteSynchronously,
                    TaskScheduler.Default);
                break;
            case FetchTile(var former):
                HostedTile left = Epoch.HandOffOf(former).Task.Result;
                Compute(left, () => [(from, left.Export())]);
                break;
            case FileReply reply when fileRequests.Remove(reply.Id, out TaskCompletionSource<FileReply>? waiting):
                waiting.SetResult(reply);
                break;
        }
    }

    /// <summary>Does the work now, and returns the action that sends its answer to the scheduler.</summary>
    private Action Answer(Func<Message> work)
    {
        Message answer;
        try
        {
            Epoch.Ended.ThrowIfCancellationRequested();
            answer = work();
        }
        catch (Exception failure)
        {
            answer = Failure.Of(failure);
        }

        return () => Endpoint.Send(Peer.Scheduler, answer);
    }

    private TaskDone Run(RunTask request)
    {
        SpentBuffers.ReclaimIfDue();
        var context = new TaskContext((JobFiles)Job.Files, request.Threads, Epoch.Ended);
        return new TaskDone(request.Part, request.Task.RunUntyped(request.Box, context));
    }

    private Task<FileReply> AskCoordinator(FileRequest request)
    {
        var reply = new TaskCompletionSource<FileReply>();
        Host.Post(() =>
        {
            fileRequests[++lastRequest] = reply;
            Endpoint.Send(Peer.Scheduler, request with { Id = lastRequest });
        });
        return reply.Task;
    }
}
