using System.Diagnostics;
using Akka.Actor;
using Tessera.Node.Protocol;

namespace Tessera.Node.Hosting;

/// <summary>An actor that lends its mailbox, a timer and the compute threads to rules that know nothing of Akka.</summary>
internal abstract class HostActor : ReceiveActor, IHost, IWithTimers
{
    private readonly IActorRef self;
    private readonly ComputePool pool;
    private readonly RoundTrips trips;

    protected HostActor(ComputePool pool, RoundTrips trips)
    {
        (self, this.pool, this.trips) = (Self, pool, trips);
        TickLength = Configuration.Tick(Context.System.Settings.Config);
        Receive<Continuation>(continuation => continuation.Run());
        Receive<TimerTick>(_ => OnTick());
    }

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    protected TimeSpan TickLength { get; }

    public abstract void Transmit(Frame frame);

    public RoundTrip TripTo(int node)
    {
        double ticksPerCount = 1 / (TickLength.TotalSeconds * Stopwatch.Frequency);
        return trips.To(node, () => Stopwatch.GetTimestamp() * ticksPerCount);
    }

    public void Offload(Func<Action> work) => pool.Run(() => self.Tell(new Continuation(work()), ActorRefs.NoSender));

    protected abstract void OnTick();

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), TickLength);

    private sealed record Continuation(Action Run) : INoSerializationVerificationNeeded;
}

internal sealed record TimerTick : INoSerializationVerificationNeeded;
