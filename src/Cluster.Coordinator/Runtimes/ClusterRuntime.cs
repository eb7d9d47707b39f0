using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Makes this process the seed and the coordinator of a cluster. It hosts no tiles. It starts listening when it is first needed.</summary>
/// <param name="network">Where to listen.</param>
/// <param name="nodes">How many must join before anything starts.</param>
/// <param name="threads">For reading and writing.</param>
/// <param name="failureTimeout">How long a node may be silent.</param>
/// <param name="localNodes">Nodes to start on this machine, if any.</param>
internal sealed class ClusterRuntime(Network network, int nodes, int threads, TimeSpan failureTimeout, LocalNodes? localNodes) : IRuntime
{
    public static readonly TimeSpan DefaultFailureTimeout = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2), Heartbeats = TimeSpan.FromSeconds(1), LongestShutdown = TimeSpan.FromSeconds(3);

    private readonly ComputePool pool = new(threads);
    private (ActorSystem System, IActorRef Coordinator, IActorRef Roster, Engagement Engagement)? started;

    public TimeSpan FailureTimeout => failureTimeout;

    public async Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation)
    {
        var work = new TileWork(job, observer);
        await UndertakeAsync(work, observer, job.Checkpoints?.Marker ?? "", cancellation).ConfigureAwait(false);
        return work.Result!;
    }

    /// <summary>The observer and the marker of the first call stay.</summary>
    public Task UndertakeAsync(Undertaking undertaking, IJobObserver observer, string checkpointMarker, CancellationToken cancellation)
    {
        if (started is null)
            Start(new Engagement(observer, nodes, failureTimeout, checkpointMarker));
        return started!.Value.Engagement.RunAsync(started.Value.Coordinator, undertaking, cancellation);
    }

    public void Dispose()
    {
        localNodes?.Dispose();
        if (started is var (system, _, roster, _))
        {
            Task.WaitAny(roster.Ask(new Dismiss("The job has ended."), LongestShutdown, CancellationToken.None));
            Task.WaitAny([system.Terminate()], LongestShutdown);
        }

        started = null;
        pool.Dispose();
    }

    private void Start(Engagement engagement)
    {
        // Akka suspects a node after the pause and about two heartbeats. The roster waits out the rest of the timeout.
        TimeSpan pause = failureTimeout / 2 < LongestPause ? failureTimeout / 2 : LongestPause;
        ActorSystem system = network.StartSystem($"akka.cluster.failure-detector.acceptable-heartbeat-pause = {(int)pause.TotalMilliseconds}ms");
        var cluster = Cluster.Get(system);
        var address = new IPEndPoint(network.Listen.Address, cluster.SelfAddress.Port ?? 0);
        localNodes?.Start(address, engagement.Observer.Notice, failure => engagement.End.TrySetException(failure));

        cluster.Join(cluster.SelfAddress);
        IActorRef region = TileSharding.Start(system, ActorProps.Of(() => new Discard()));
        IActorRef coordinator = system.ActorOf(ActorProps.Of(() => new CoordinatorActor(engagement, region, pool)), Network.CoordinatorName);
        IActorRef roster = system.ActorOf(ActorProps.Of(() => new Roster(engagement, coordinator, failureTimeout - pause - Heartbeats)), Network.RosterName);
        system.RegisterOnTermination(() => engagement.End.TrySetException(new JobFailedException("The network layer shut down. --verbose shows why.")));
        started = (system, coordinator, roster, engagement);
        engagement.Observer.Notice($"Listening on {address}. Waiting for {nodes} {(nodes == 1 ? "node" : "nodes")}.");
    }

    /// <summary>Stands in for the tiles of nodes that are gone.</summary>
    private sealed class Discard : UntypedActor
    {
        protected override void OnReceive(object message) => Context.Stop(Self);
    }
}
