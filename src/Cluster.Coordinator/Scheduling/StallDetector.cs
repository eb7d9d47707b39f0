using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Scheduling;

/// <summary>
/// Notices the faults that cluster membership does not show: an actor that was restarted, and messages that never get
/// through. Its methods return the cause when they find one, and otherwise null.
/// </summary>
/// <param name="stallTicks">For how many ticks an executor may be silent, or a packet unacknowledged.</param>
/// <param name="askForHeartbeat">Asks the executor of a node that has been silent for a few ticks to answer.</param>
internal sealed class StallDetector(int stallTicks, Action<int> askForHeartbeat)
{
    private const int TicksBetweenChecks = 4;
    private const string Executor = "A node's executor";

    private readonly Dictionary<int, (long? Incarnation, long Tick)> heard = [];
    private HashSet<int> watched = [];
    private (string? Cause, long Tick) deadline;
    private long now;

    /// <summary>The silence of the nodes that are new counts from now.</summary>
    public void Watch(HashSet<int> nodes)
    {
        foreach (int node in nodes.Where(node => !watched.Contains(node)))
            heard[node] = (heard.GetValueOrDefault(node).Incarnation, now);
        watched = nodes;
    }

    /// <summary>The cause is reported after the stall time, unless null has cleared it by then.</summary>
    public void SetDeadline(string? cause) => deadline = (cause, now + stallTicks);

    public string? Hear(Frame frame)
    {
        (int node, long incarnation) = (frame.Route.From.Node, frame.Route.Incarnation);
        bool isRestarted = heard.GetValueOrDefault(node).Incarnation is { } before && before != incarnation;
        heard[node] = (incarnation, now);
        return isRestarted ? $"{Executor} was restarted and lost its state"
            : (frame as Heartbeat)?.TicksUnacknowledged > stallTicks ? $"{Executor} cannot get its messages through"
            : null;
    }

    /// <param name="ticksUnacknowledged">For how long the scheduler's own packets have been unacknowledged.</param>
    public string? Tick(int ticksUnacknowledged)
    {
        if (++now % TicksBetweenChecks != 0)
            return null;
        foreach (int node in watched)
        {
            long silence = now - heard[node].Tick;
            if (silence > stallTicks)
                return $"{Executor} does not answer";
            if (silence >= TicksBetweenChecks)
                askForHeartbeat(node);
        }

        return ticksUnacknowledged > stallTicks ? "The coordinator cannot get its messages through"
            : now > deadline.Tick ? deadline.Cause
            : null;
    }
}
