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

    private static readonly TimeSpan LongestShutdown = TimeSpan.FromSeconds(3);

    private readonly ComputePool pool = new(threads);
    private (ActorSystem System, IActorRef Coordinator, IActorRef Roster, Engagement Engagement)? started;

    public TimeSpan FailureTimeout => failureTimeout;

    public Saboteur? Saboteur { get; init; }

    /// <summary>As <see cref="Driver.TakesNoMore"/>.</summary>
    public bool TakesNoMore { get; init; }

    public async Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation)
    {
        var work = new TileWork(
            Saboteur is { } saboteur ? job with { AfterRound = ledger => saboteur.Strike(job, ledger, observer.Notice) } : job, observer);
        await UndertakeAsync(work, observer, job.Checkpoints?.Marker ?? "", cancellation).ConfigureAwait(false);
        if (Saboteur?.Unstruck is [_, ..] spared)
            observer.Notice($"The job ended before these faults could strike: {string.Join(',', spared)}.");
        return work.Result!;
    }

    /// <summary>The observer and the marker of the first call stay.</summary>
    public Task UndertakeAsync(Undertaking undertaking, IJobObserver observer, string checkpointMarker, CancellationToken cancellation)
    {
        if (started is null)
            Start(new Engagement(observer, nodes, failureTimeout, checkpointMarker) { TakesNoMore = TakesNoMore });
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
        // Sharding tries its reads and writes again from the start, so on a slow network a short limit would never be met.
        int patience = (int)Math.Max(1000, failureTimeout.TotalMilliseconds / 3);
        ActorSystem system = network.StartSystem(
            $"akka.cluster.sharding {{ updating-state-timeout = {patience}ms, waiting-for-state-timeout = {patience}ms }}");
        var cluster = Cluster.Get(system);
        var address = new IPEndPoint(network.Listen.Address, cluster.SelfAddress.Port ?? 0);
        localNodes?.Start(address, engagement.Observer.Notice, failure => engagement.End.TrySetException(failure));

        cluster.Join(cluster.SelfAddress);
        IActorRef region = TileSharding.Start(system, ActorProps.Of(() => new Discard()));
        IActorRef coordinator = system.ActorOf(ActorProps.Of(() => new CoordinatorActor(engagement, region, pool)), Network.CoordinatorName);
        IActorRef roster = system.ActorOf(ActorProps.Of(() => new Roster(engagement, coordinator)), Network.RosterName);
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
