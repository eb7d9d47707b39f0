using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Makes this process the seed and the coordinator of a cluster. It hosts no tiles; it streams the input out and the result in.</summary>
/// <param name="network">Where to listen.</param>
/// <param name="threads">For reading and writing.</param>
/// <param name="failureTimeout">How long a node may be silent.</param>
/// <param name="localNodes">Nodes to start on this machine, if any.</param>
internal sealed class ClusterRuntime(Network network, int threads, TimeSpan failureTimeout, LocalNodes? localNodes) : IRuntime
{
    public static readonly TimeSpan DefaultFailureTimeout = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2), Heartbeats = TimeSpan.FromSeconds(1), LongestShutdown = TimeSpan.FromSeconds(3);

    private readonly ComputePool pool = new(threads);

    public async Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation)
    {
        // Akka suspects a node after the pause and about two heartbeats. The roster waits out the rest of the timeout.
        TimeSpan pause = failureTimeout / 2 < LongestPause ? failureTimeout / 2 : LongestPause;
        ActorSystem system = network.StartSystem($"akka.cluster.failure-detector.acceptable-heartbeat-pause = {(int)pause.TotalMilliseconds}ms");
        var cluster = Cluster.Get(system);
        var address = new IPEndPoint(network.Listen.Address, cluster.SelfAddress.Port ?? 0);
        var engagement = new Engagement(job, observer, failureTimeout);
        localNodes?.Start(address, observer.Notice, failure => engagement.Outcome.TrySetException(failure));
        cluster.Join(cluster.SelfAddress);
        IActorRef region = TileSharding.Start(system, ActorProps.Of(() => new Discard()));
        IActorRef coordinator = system.ActorOf(ActorProps.Of(() => new CoordinatorActor(engagement, region, pool)), Network.CoordinatorName);
        IActorRef roster = system.ActorOf(ActorProps.Of(() => new Roster(engagement, coordinator, failureTimeout - pause - Heartbeats)), Network.RosterName);
        system.RegisterOnTermination(() => engagement.Outcome.TrySetException(new JobFailedException("The network layer shut down. --verbose shows why.")));
        observer.Notice($"Listening on {address}. Waiting for {job.Nodes} {(job.Nodes == 1 ? "node" : "nodes")}.");
        try
        {
            return await engagement.WaitAsync(coordinator, cancellation).ConfigureAwait(false);
        }
        finally
        {
            localNodes?.Dispose();
            await Task.WhenAny(roster.Ask(new Dismiss("The job has ended."), LongestShutdown, CancellationToken.None)).ConfigureAwait(false);
            await Task.WhenAny(system.Terminate(), Task.Delay(LongestShutdown, CancellationToken.None)).ConfigureAwait(false);
        }
    }

    public void Dispose()
    {
        localNodes?.Dispose();
        pool.Dispose();
    }

    /// <summary>Stands in for the tiles of nodes that are gone.</summary>
    private sealed class Discard : UntypedActor
    {
        protected override void OnReceive(object message) => Context.Stop(Self);
    }
}
