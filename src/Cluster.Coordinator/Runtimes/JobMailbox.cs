using System.Diagnostics;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// The events of one job's scheduler. Actors and compute threads post them, and the job's own thread handles them while
/// it waits. So a job that blocks on its storage holds up neither the other jobs nor the cluster's heartbeats.
/// </summary>
internal sealed class JobMailbox(Runtime runtime) : ISchedulerHost
{
    private readonly Queue<Action> events = new();
    private long lastTick = Stopwatch.GetTimestamp();

    public Scheduler Scheduler { get; set; } = null!;

    public void Transmit(Frame frame) => runtime.Transmit(frame);

    public RoundTrip TripTo(int node) => runtime.Own.Trips.To(node, runtime.Tick);

    public void Post(Action action)
    {
        lock (events)
        {
            events.Enqueue(action);
            Monitor.Pulse(events);
        }
    }

    public void Offload(Action work) => runtime.Own.Pool.Run(work);

    public void WaitForEvent()
    {
        runtime.Start();
        TimeSpan untilTick = runtime.Tick - Stopwatch.GetElapsedTime(lastTick);
        if (untilTick > TimeSpan.Zero)
        {
            Take(untilTick)?.Invoke();
            return;
        }

        lastTick = Stopwatch.GetTimestamp();
        Scheduler.Tick();
    }

    public void CatchUp()
    {
        while (Take(TimeSpan.Zero) is { } next)
            next();
    }

    private Action? Take(TimeSpan limit)
    {
        lock (events)
        {
            if (events.Count == 0 && limit > TimeSpan.Zero)
                Monitor.Wait(events, (int)Math.Ceiling(limit.TotalMilliseconds));
            return events.TryDequeue(out Action? next) ? next : null;
        }
    }
}
