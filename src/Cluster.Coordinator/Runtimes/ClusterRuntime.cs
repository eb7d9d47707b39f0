using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Lanes;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// A runtime that makes this process the seed and the coordinator of a cluster. Its nodes host the tiles.
/// </summary>
internal sealed class ClusterRuntime : Runtime
{
    private static readonly TimeSpan LongestShutdown = TimeSpan.FromSeconds(3);

    private readonly Lazy<(ActorSystem System, IActorRef Membership, Action<Frame> Send)> started;

    /// <param name="network">Where to listen.</param>
    /// <param name="nodes">How many nodes must have joined before the first stage starts.</param>
    /// <param name="threads">The threads with which this process reads and writes; by default, one per core.</param>
    public ClusterRuntime(Network network, int nodes, int? threads = null)
        : base(threads ?? Environment.ProcessorCount, VectorWidth.Best) => (started, Tick) = (
            new(() => Listen(network, nodes)),
            Configuration.Tick(network.Overrides.WithFallback(Configuration.Defaults)));

    /// <summary>The nodes to start on this machine, if there are any.</summary>
    public LocalNodes? LocalNodes { get; init; }

    public FaultInjector? Injector { get; init; }

    public override TimeSpan Tick { get; }

    protected override bool IsLocal => false;

    public override void Start() => _ = started.Value;

    public override void Dispose()
    {
        // Akka would warn of each connection that ends now.
        if (started.IsValueCreated)
            Network.StopTracing(started.Value.System);
        LocalNodes?.Dispose();
        if (started is { IsValueCreated: true, Value: var (system, membership, _) })
        {
            Task.WaitAny(membership.Ask(new Dismiss("The job has ended."), LongestShutdown, CancellationToken.None));
            Task.WaitAny([system.Terminate()], LongestShutdown);
        }

        base.Dispose();
    }

    protected override void Send(Frame frame) => started.Value.Send(frame);

    protected override void AfterRound(Scheduler job, Checkpoint? latest) =>
        Injector?.Inject(job.Metrics, latest, job.Observer.Notice);

    private (ActorSystem, IActorRef, Action<Frame>) Listen(Network network, int nodes)
    {
        ActorSystem system = network.StartSystem(Configuration.Coordinator);
        var cluster = Cluster.Get(system);
        var address = new IPEndPoint(network.Listen.Address, cluster.SelfAddress.Port ?? 0);
        LocalNodes?.Start(address, Notice, Fail);

        cluster.Join(cluster.SelfAddress);
        TileSharding.Start(system, Props.Empty, Shards);
        system.ActorOf(ActorProps.Of(() => new FrameSink(Deliver)), ActorNames.Schedulers);
        IActorRef membership =
            system.ActorOf(ActorProps.Of(() => new MembershipActor(this, nodes)), ActorNames.Membership);
        system.RegisterOnTermination(
            () => Fail(new JobFailedException($"The network layer shut down. {Setting.Verbose.Mention()} shows why.")));
        Notice($"Listening on {address}. Waiting for {Plural.Of(nodes, "node")}.");
        return (system, membership, ActorNames.Router(system, cluster.SelfAddress, Own));
    }

    private sealed class FrameSink(Action<Frame> deliver) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            if (message is Frame frame)
                deliver(frame);
        }
    }
}
