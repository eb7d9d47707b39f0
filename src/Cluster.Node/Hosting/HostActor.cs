using Akka.Actor;
using Tessera.Node.Protocol;

namespace Tessera.Node.Hosting;

/// <summary>An actor that lends its mailbox, a timer and the compute threads to rules that know nothing of Akka.</summary>
internal abstract class HostActor : ReceiveActor, IHost, IWithTimers
{
    private readonly IActorRef self;
    private readonly ComputePool pool;
    private readonly TimeSpan tick;

    protected HostActor(ComputePool pool)
    {
        (self, this.pool) = (Self, pool);
        tick = Context.System.Settings.Config.GetTimeSpan("tessera.tick");
        Receive<Continuation>(continuation => continuation.Run());
        Receive<TimerTick>(_ => OnTick());
    }

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    public abstract void Transmit(Frame frame);

    public void Offload(Func<Action> work) => pool.Run(() => self.Tell(new Continuation(work()), ActorRefs.NoSender));

    protected abstract void OnTick();

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), tick);

    private sealed record Continuation(Action Run) : INoSerializationVerificationNeeded;

    private sealed record TimerTick : INoSerializationVerificationNeeded;
}
