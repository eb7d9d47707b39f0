using Akka.Actor;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Node.Entities;

/// <summary>
/// The actor of one tile or executor. It provides a mailbox, a timer and the compute threads for the state machine,
/// which knows nothing of Akka. The first frame that names it starts it, and the end of its epoch stops it.
/// </summary>
internal sealed class EntityActor : ReceiveActor, IHost, IWithTimers
{
    private readonly IActorRef self;
    private readonly Worker worker;
    private readonly Action<Frame> transmit;
    private readonly TimeSpan tick = Configuration.Tick(Context.System.Settings.Config);
    private readonly long incarnation = Random.Shared.NextInt64();
    private EpochContext? epoch;
    private Entity? entity;

    private EntityActor(Worker worker, Action<Frame> transmit)
    {
        (self, this.worker, this.transmit) = (Self, worker, transmit);
        Receive<Frame>(OnFrame);
        Receive<Action>(action => action());
        Receive<TimerTick>(_ => entity?.Endpoint.Tick());
        Receive<HandOff>(_ =>
        {
            entity?.HandOff();
            Context.Stop(Self);
        });
    }

    /// <summary>Akka assigns the timers when it creates the actor.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    /// <param name="worker">The process's worker.</param>
    /// <param name="transmit">Sends a frame on to the peer that it names.</param>
    public static Props PropsFor(Worker worker, Action<Frame> transmit) =>
        ActorProps.Of(() => new EntityActor(worker, transmit));

    /// <summary>A tile keeps its id when it moves, and has a new one in each epoch.</summary>
    public static string IdOf(Route route) => FormattableString.Invariant($"{route.Job}_{route.Epoch}_{route.To.Tile}");

    public void Transmit(Frame frame) => transmit(frame);

    public RoundTrip TripTo(int node) => worker.Trips.To(node, tick);

    public void Post(Action action) => self.Tell(action, ActorRefs.NoSender);

    public void Offload(Func<Action> work) => worker.Pool.Run(() => Post(work()));

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), tick);

    protected override void PostStop() => entity?.Dispose();

    private void OnFrame(Frame frame)
    {
        if (epoch is null)
        {
            epoch = worker.Enter(frame.Route);
            (epoch?.Ended ?? new CancellationToken(canceled: true)).Register(() => self.Tell(PoisonPill.Instance));
        }

        if (epoch is { Ended.IsCancellationRequested: false })
            entity = Entity.Receive(entity, frame, epoch, this, incarnation);
    }

    /// <summary>Akka sends this to each tile of a shard that moves.</summary>
    internal sealed record HandOff : INoSerializationVerificationNeeded;
}
