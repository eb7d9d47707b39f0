using Akka.Actor;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Node.Entities;

/// <summary>
/// The actor of one tile or executor. It provides a mailbox and the compute threads for the state machine, which knows
/// nothing of Akka, and a timer for an executor. The first frame starts it, and the end of its epoch stops it.
/// </summary>
internal sealed class EntityActor(Worker worker, Action<Frame> transmit, TimeSpan tick) : UntypedActor, IHost
{
    private readonly IActorRef self = Context.Self;
    private readonly long incarnation = Random.Shared.NextInt64();
    private EpochContext? epoch;
    private Entity? entity;
    private ICancelable? timer;

    /// <param name="worker">The process's worker.</param>
    /// <param name="transmit">Sends a frame on to the peer that it names.</param>
    /// <param name="tick">The period of an executor's timer.</param>
    public static Props PropsFor(Worker worker, Action<Frame> transmit, TimeSpan tick) =>
        ActorProps.Of(() => new EntityActor(worker, transmit, tick));

    /// <summary>A tile keeps its id when it moves, and has a new one in each epoch.</summary>
    public static string IdOf(Route route) => FormattableString.Invariant($"{route.Job}_{route.Epoch}_{route.To.Tile}");

    public void Transmit(Frame frame) => transmit(frame);

    public RoundTrip TripTo(int node) => worker.Trips.To(node, tick);

    public void Post(Action action) => self.Tell(action, ActorRefs.NoSender);

    public void Offload(Action work) => worker.Pool.Run(work);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Frame frame:
                OnFrame(frame);
                break;
            case Action action:
                action();
                break;
            case TimerTick:
                (entity as Executor)?.Tick();
                break;
            case HandOff:
                entity?.HandOff();
                Context.Stop(Self);
                break;
        }
    }

    protected override void PostStop()
    {
        timer?.Cancel();
        entity?.Dispose();
    }

    private void OnFrame(Frame frame)
    {
        if (epoch is null)
        {
            epoch = worker.Enter(frame.Route);
            (epoch?.Ended ?? new CancellationToken(canceled: true)).Register(() => self.Tell(PoisonPill.Instance));
        }

        if (epoch is { Ended.IsCancellationRequested: false })
            entity = Entity.Receive(entity, frame, epoch, this, incarnation);
        if (entity is Executor)
            timer ??=
                Context.System.Scheduler.ScheduleTellRepeatedlyCancelable(tick, tick, self, new TimerTick(), self);
    }

    /// <summary>Akka sends this to each tile of a shard that moves.</summary>
    internal sealed record HandOff : INoSerializationVerificationNeeded;
}
