using Akka.Actor;
using Akka.Configuration;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Entities;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers.Lanes;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// A runtime whose only worker is this process. Its tiles live in an actor system that opens no socket.
/// </summary>
internal sealed class LocalRuntime : Runtime
{
    private readonly Task<(ActorSystem System, IActorRef Tiles)> starting;

    public LocalRuntime(int threads, Config? overrides = null, int? vectorBits = null)
        : base(threads, vectorBits ?? VectorWidth.Best)
    {
        Config Merged() => overrides?.WithFallback(Configuration.Defaults) ?? Configuration.Defaults;
        Tick = overrides is null ? base.Tick : Configuration.Tick(Merged());
        Publish(NodeList.Empty with { Nodes = [Own.Resources], HasFormed = true });

        // Starting Akka takes about as long as reading a brain scan. Only tiles need it, so it starts in the
        // background while the first stages run.
        starting = Task.Factory.StartNew(
            () =>
            {
                var system = ActorSystem.Create(Configuration.SystemName, Merged());
                Props tile = EntityActor.PropsFor(Own, Transmit, Tick);
                return (system, system.ActorOf(ActorProps.Of(() => new LocalRegion(tile))));
            },
            TaskCreationOptions.LongRunning);
    }

    public override TimeSpan Tick { get; }

    protected override bool IsLocal => true;

    protected override Task StartUp => starting;

    /// <summary>
    /// Returns without waiting for the actor system to end, because that holds nothing which would outlast the process.
    /// </summary>
    public override void Dispose() => _ = starting.ContinueWith(
        async started =>
        {
            await started.Result.System.Terminate().ConfigureAwait(false);
            base.Dispose();
        },
        TaskScheduler.Default);

    protected override void Send(Frame frame) =>
        starting.GetAwaiter().GetResult().Tiles.Tell(frame, ActorRefs.NoSender);
}
