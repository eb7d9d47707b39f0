using Akka.Actor;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>The nodes that can take work now.</summary>
internal sealed record NodesChanged(IReadOnlyList<NodeOffer> Nodes) : INoSerializationVerificationNeeded;

/// <summary>The user wants the job to stop.</summary>
internal sealed record Interrupt : INoSerializationVerificationNeeded;

/// <summary>A job that is being run: who watches it, its current epoch, and how it ends.</summary>
internal sealed record Engagement(Job Job, IJobObserver Observer, TimeSpan FailureTimeout)
{
    public TaskCompletionSource<JobResult> Outcome { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public EpochFence Fence { get; } = new();

    /// <summary>Passes an interrupt on to the coordinator, which decides when the job ends.</summary>
    public async Task<JobResult> WaitAsync(IActorRef coordinator, CancellationToken cancellation)
    {
        using CancellationTokenRegistration _ = cancellation.Register(() => coordinator.Tell(new Interrupt(), ActorRefs.NoSender));
        return await Outcome.Task.ConfigureAwait(false);
    }
}

/// <summary>The actor that holds one job.</summary>
internal sealed class CoordinatorActor : HostActor
{
    /// <summary>A stall is the last explanation: membership gets ample time to find a lost node first.</summary>
    private const int TimeoutsPerStall = 4;

    private readonly Engagement engagement;
    private readonly IActorRef region;
    private readonly Lazy<JobDriver> driver;

    public CoordinatorActor(Engagement engagement, IActorRef region, ComputePool pool)
        : base(pool)
    {
        (this.engagement, this.region) = (engagement, region);
        int stallTicks = (int)Math.Min(int.MaxValue, (TimeoutsPerStall * engagement.FailureTimeout + TimeSpan.FromSeconds(30)) / TickLength);
        // Made on first use, so that a failure in making it reaches the outcome too.
        driver = new(() => new JobDriver(
            engagement.Job, engagement.Observer, this, Random.Shared.NextInt64(1L << 62), stallTicks, result => engagement.Outcome.TrySetResult(result)));
        Receive<Frame>(frame => driver.Value.Receive(frame));
        Receive<NodesChanged>(change => driver.Value.NodesChanged(change.Nodes));
        Receive<Interrupt>(_ => driver.Value.Interrupt());
    }

    public override void Transmit(Frame frame) => region.Tell(frame, ActorRefs.NoSender);

    protected override void OnTick()
    {
        driver.Value.Tick();
        engagement.Fence.Observe(driver.Value.Epoch);
    }

    /// <summary>A restart would begin the job anew, so any exception ends it instead.</summary>
    protected override bool AroundReceive(Receive receive, object message)
    {
        try
        {
            return engagement.Outcome.Task.IsCompleted || base.AroundReceive(receive, message);
        }
        catch (Exception failure)
        {
            engagement.Outcome.TrySetException(failure);
            return true;
        }
    }
}
