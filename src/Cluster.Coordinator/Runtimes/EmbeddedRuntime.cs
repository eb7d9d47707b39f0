using Akka.Actor;
using Akka.Configuration;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Runs the coordinator and all tiles in this process, in an actor system that opens no socket.</summary>
internal sealed class EmbeddedRuntime(int threads, int vectorBits, Config? overrides = null) : IRuntime
{
    // Starting takes about as long as reading a brain, so it runs beside that, and leaves the pool to the readers.
    private readonly Task<ActorSystem> starting = Task.Factory.StartNew(
        () => ActorSystem.Create(Configuration.SystemName, overrides?.WithFallback(Configuration.Defaults) ?? Configuration.Defaults),
        TaskCreationOptions.LongRunning);

    private readonly ComputePool pool = new(threads);

    public async Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation)
    {
        ActorSystem system = await starting.ConfigureAwait(false);
        var engagement = new Engagement(observer, Nodes: 1, ClusterRuntime.DefaultFailureTimeout);
        var work = new TileWork(job with { IsEmbedded = true }, observer);
        IActorRef region = ActorRefs.Nobody, coordinator = ActorRefs.Nobody;
        void Transmit(Frame frame) => (frame.Route.To == Peer.Coordinator ? coordinator : region).Tell(frame, ActorRefs.NoSender);
        using var desk = new Desk(new Blueprints(vectorBits), threads) { Local = new LocalJob(job.Problem, job.Input, job.Output) };
        var services = new TileServices(pool, desk, Transmit);
        region = system.ActorOf(ActorProps.Of(() => new LocalRegion(services)));
        coordinator = system.ActorOf(ActorProps.Of(() => new CoordinatorActor(engagement, region, pool)));
        coordinator.Tell(new NodesChanged([new NodeOffer(0, threads, long.MaxValue, vectorBits)]));
        try
        {
            await engagement.RunAsync(coordinator, work, cancellation).ConfigureAwait(false);
            return work.Result!;
        }
        finally
        {
            system.Stop(coordinator);
            system.Stop(region);
        }
    }

    /// <summary>Does not wait for the actor system to end: it holds nothing that would outlast the process.</summary>
    public void Dispose() => _ = starting.ContinueWith(
        async started =>
        {
            await started.Result.Terminate().ConfigureAwait(false);
            pool.Dispose();
        },
        TaskScheduler.Default);
}
