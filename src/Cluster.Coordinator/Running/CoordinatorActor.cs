using System.Collections.Concurrent;
using Akka.Actor;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>The nodes that can take work now.</summary>
internal sealed record NodesChanged(IReadOnlyList<NodeOffer> Nodes, IReadOnlyDictionary<int, string>? Addresses = null) : INoSerializationVerificationNeeded;

/// <summary>The user wants the job to stop.</summary>
internal sealed record Interrupt : INoSerializationVerificationNeeded;

internal sealed record Undertake(Undertaking Undertaking) : INoSerializationVerificationNeeded;

/// <summary>A job that is being run: who watches it, its current epoch, and how it ends if it ends early.</summary>
/// <param name="Observer">Who is told.</param>
/// <param name="Nodes">How many must have joined before it starts.</param>
/// <param name="FailureTimeout">How long a node may be silent.</param>
/// <param name="CheckpointMarker">A file that every node must see, or empty.</param>
internal sealed record Engagement(IJobObserver Observer, int Nodes, TimeSpan FailureTimeout, string CheckpointMarker = "")
{
    /// <summary>It only ever fails.</summary>
    public TaskCompletionSource End { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public EpochFence Fence { get; } = new();

    /// <summary>As <see cref="Driver.TakesNoMore"/>.</summary>
    public bool TakesNoMore { get; init; }

    /// <summary>The nodes that have asked to leave, and now may.</summary>
    public ConcurrentDictionary<int, bool> Released { get; } = [];

    /// <summary>Passes an interrupt on to the coordinator, which decides when the undertaking ends.</summary>
    public async Task RunAsync(IActorRef coordinator, Undertaking undertaking, CancellationToken cancellation)
    {
        coordinator.Tell(new Undertake(undertaking), ActorRefs.NoSender);
        using CancellationTokenRegistration _ = cancellation.Register(() => coordinator.Tell(new Interrupt(), ActorRefs.NoSender));
        await (await Task.WhenAny(undertaking.Completion.Task, End.Task).ConfigureAwait(false)).ConfigureAwait(false);
    }
}

/// <summary>The actor that holds one job.</summary>
internal sealed class CoordinatorActor : HostActor
{
    /// <summary>A stall is the last explanation: membership gets ample time to find a lost node first.</summary>
    private const int TimeoutsPerStall = 4;

    private readonly Engagement engagement;
    private readonly IActorRef region;
    private readonly Driver driver;

    public CoordinatorActor(Engagement engagement, IActorRef region, ComputePool pool)
        : base(pool, new RoundTrips())
    {
        (this.engagement, this.region) = (engagement, region);
        int stallTicks = (int)Math.Min(int.MaxValue, (TimeoutsPerStall * engagement.FailureTimeout + TimeSpan.FromSeconds(30)) / TickLength);
        driver = new Driver(engagement.Nodes, engagement.Observer, this, Random.Shared.NextInt64(1L << 62), stallTicks)
        {
            Release = node => engagement.Released[node] = true,
            TakesNoMore = engagement.TakesNoMore,
        };
        Receive<Undertake>(request => driver.Undertake(request.Undertaking));
        Receive<Frame>(frame => driver.Receive(frame));
        Receive<NodesChanged>(change => driver.NodesChanged(change.Nodes, change.Addresses));
        Receive<Interrupt>(_ => driver.Interrupt());
    }

    public override void Transmit(Frame frame) => region.Tell(frame, ActorRefs.NoSender);

    protected override void OnTick()
    {
        driver.Tick();
        engagement.Fence.Observe(driver.Epoch);
    }

    /// <summary>A restart would begin the job anew, so any exception ends it instead.</summary>
    protected override bool AroundReceive(Receive receive, object message)
    {
        try
        {
            return engagement.End.Task.IsCompleted || base.AroundReceive(receive, message);
        }
        catch (Exception failure)
        {
            engagement.End.TrySetException(failure);
            return true;
        }
    }
}
