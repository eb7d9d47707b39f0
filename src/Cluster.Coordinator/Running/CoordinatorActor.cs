using Akka.Actor;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Running;

/// <summary>Holds one job, and completes a task with its result.</summary>
internal sealed class CoordinatorActor : HostActor
{
    private readonly IActorRef region;
    private readonly TileCalls calls;
    private readonly Attempt attempt;
    private readonly TaskCompletionSource<JobResult> outcome;

    public CoordinatorActor(Job job, IJobObserver observer, IActorRef region, ComputePool pool, TaskCompletionSource<JobResult> outcome)
        : base(pool)
    {
        (this.region, this.outcome) = (region, outcome);
        Peer[] tiles = [.. job.Plan.Tiles.Select(tile => new Peer(tile.Index, 0))];
        calls = new TileCalls(epoch: 1, tiles, this, failure => outcome.TrySetException(failure));
        attempt = new Attempt(job, observer, tiles, calls, result => outcome.TrySetResult(result));
        Receive<Frame>(calls.Receive);
    }

    public override void Transmit(Frame frame) => region.Tell(frame, ActorRefs.NoSender);

    protected override void OnTick() => calls.Tick();

    protected override void PreStart()
    {
        base.PreStart();
        attempt.Start();
    }

    /// <summary>A restart would begin the job anew, so any exception ends it instead.</summary>
    protected override bool AroundReceive(Receive receive, object message)
    {
        try
        {
            return outcome.Task.IsCompleted || base.AroundReceive(receive, message);
        }
        catch (Exception failure)
        {
            outcome.TrySetException(failure);
            return true;
        }
    }
}
