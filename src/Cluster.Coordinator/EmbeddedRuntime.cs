using Akka.Actor;
using Tessera.Coordinator.Running;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;

namespace Tessera.Coordinator;

/// <summary>Runs the coordinator and all tiles in this process, in an actor system that opens no socket.</summary>
internal sealed class EmbeddedRuntime(int threads, int vectorBits) : IDisposable
{
    // Starting takes about as long as reading a brain, so it runs beside that.
    private readonly Task<ActorSystem> starting = Task.Run(() => ActorSystem.Create(Configuration.SystemName, Configuration.Defaults));
    private readonly ComputePool pool = new(threads);

    public async Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation)
    {
        ActorSystem system = await starting.ConfigureAwait(false);
        var outcome = new TaskCompletionSource<JobResult>(TaskCreationOptions.RunContinuationsAsynchronously);
        IActorRef region = ActorRefs.Nobody;
        var coordinator = new TaskCompletionSource<IActorRef>();
        void Transmit(Frame frame) => (frame.Route.To == Peer.Coordinator ? coordinator.Task.Result : region).Tell(frame, ActorRefs.NoSender);
        var services = new TileServices(pool, new Blueprints(vectorBits), Transmit);
        region = system.ActorOf(ActorProps.Of(() => new LocalRegion(services)));
        coordinator.SetResult(system.ActorOf(ActorProps.Of(() => new CoordinatorActor(job, observer, region, pool, outcome))));
        try
        {
            return await outcome.Task.WaitAsync(cancellation).ConfigureAwait(false);
        }
        finally
        {
            system.Stop(coordinator.Task.Result);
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
