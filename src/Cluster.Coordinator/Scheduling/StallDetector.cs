using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Scheduling;

/// <summary>
/// Notices the faults that cluster membership does not show: an actor that was restarted, and messages that never get
/// through. Its methods return the cause when they find one, and otherwise null.
/// </summary>
/// <param name="stallTicks">For how many ticks a peer may be silent, or a packet unacknowledged.</param>
/// <param name="askForHeartbeat">Asks a peer that has been silent for a few ticks to answer.</param>
internal sealed class StallDetector(int stallTicks, Action<Peer> askForHeartbeat)
{
    private const int TicksBetweenChecks = 4;

    private readonly Dictionary<Peer, (long? Incarnation, long Tick)> heard = [];
    private IReadOnlyList<Peer> watched = [];
    private (string? Cause, long Tick) deadline;
    private long now;

    /// <summary>The silence of the peers that are new counts from now.</summary>
    public void Watch(IReadOnlyList<Peer> peers)
    {
        foreach (Peer peer in peers.Except(watched))
            heard[peer] = (heard.GetValueOrDefault(peer).Incarnation, now);
        watched = peers;
    }

    /// <summary>The cause is reported after the stall time, unless null has cleared it by then.</summary>
    public void SetDeadline(string? cause) => deadline = (cause, now + stallTicks);

    public string? Hear(Frame frame)
    {
        (Peer peer, long incarnation) = (frame.Route.From, frame.Route.Incarnation);
        bool isRestarted = heard.GetValueOrDefault(peer).Incarnation is { } before && before != incarnation;
        heard[peer] = (incarnation, now);
        return isRestarted ? $"{NameOf(peer)} was restarted and lost its state"
            : (frame as Heartbeat)?.TicksUnacknowledged > stallTicks ? $"{NameOf(peer)} cannot get its messages through"
            : null;
    }

    /// <param name="ticksUnacknowledged">For how long the scheduler's own packets have been unacknowledged.</param>
    public string? Tick(int ticksUnacknowledged)
    {
        if (++now % TicksBetweenChecks != 0)
            return null;
        foreach (Peer peer in watched)
        {
            long silence = now - heard[peer].Tick;
            if (silence > stallTicks)
                return $"{NameOf(peer)} does not answer";
            if (silence >= TicksBetweenChecks)
                askForHeartbeat(peer);
        }

        return ticksUnacknowledged > stallTicks ? "The coordinator cannot get its messages through"
            : now > deadline.Tick ? deadline.Cause
            : null;
    }

    private static string NameOf(Peer peer) => peer.IsTile ? $"Tile {peer.Tile}" : "A node's executor";
}
