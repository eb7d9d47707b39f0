using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Simulation;

/// <summary>
/// The clock of a simulation, and how long things take in it. Times are in ticks of the links' timer.
/// </summary>
internal abstract class Timing
{
    private readonly PriorityQueue<Action, (double Time, long Order)> events = new();

    public double Now { get; private set; }

    /// <summary>How many events have been scheduled.</summary>
    public long Events { get; private set; }

    public abstract TimeSpan Tick { get; }

    public abstract TimeSpan FailureTimeout { get; }

    /// <summary>The time that Akka takes for each half of a shard's hand-off.</summary>
    public abstract double HandOff { get; }

    /// <inheritdoc cref="Worker.LargeHaloBytes"/>
    public virtual long LargeHaloBytes => Worker.UsualLargeHaloBytes;

    public void After(double delay, Action action) => events.Enqueue(action, (Now + delay, Events++));

    public void RunNextEvent()
    {
        events.TryDequeue(out Action? next, out (double Time, long) when);
        Now = when.Time;
        next!();
    }

    /// <summary>Carries a frame to another process, where it may arrive any number of times.</summary>
    public abstract void Carry(Frame frame, Action arrive);

    /// <summary>Runs work on a compute thread of a node. It takes effect at its end.</summary>
    /// <param name="node">The node.</param>
    /// <param name="request">The request that a tile begins with this work, or null if it runs a further stage.</param>
    /// <param name="work">The work.</param>
    public abstract void Compute(int node, Message? request, Action work);

    public abstract void UseDisk(int node, Action work);

    /// <summary>The time that Akka takes to place a shard for the first time.</summary>
    public virtual double PlaceShard() => 0;

    /// <summary>A node has greeted the coordinator, and pinged so many others.</summary>
    public virtual void NoteGreeting(int node, int pings)
    {
    }

    /// <summary>The coordinator's own code begins or ceases to run.</summary>
    public virtual void NoteCoordinator(bool runs)
    {
    }
}
