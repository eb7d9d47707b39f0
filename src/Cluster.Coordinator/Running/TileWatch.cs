using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Running;

/// <summary>Notices the faults that cluster membership does not show: a restarted tile, and messages that never get through.</summary>
internal sealed class TileWatch(int stallTicks, Action<Peer> probe, Action<string> broken)
{
    private const int TicksBetweenProbes = 4;

    private readonly Dictionary<Peer, (long? Incarnation, int Tick)> heard = [];
    private IReadOnlyList<Peer> tiles = [];
    private int now;

    /// <summary>The silence of those that are new counts from here.</summary>
    public void Watch(IReadOnlyList<Peer> peers)
    {
        foreach (Peer peer in peers.Except(tiles))
            heard[peer] = (heard.GetValueOrDefault(peer).Incarnation, now);
        tiles = peers;
    }

    /// <summary>False if the frame shows the epoch to be broken.</summary>
    public bool Admits(Frame frame)
    {
        (Peer tile, long incarnation) = (frame.Route.From, frame.Route.Incarnation);
        string? cause = heard.GetValueOrDefault(tile).Incarnation is { } before && before != incarnation ? "was restarted and lost its state"
            : frame is TileStatus status && status.TicksUnheard > stallTicks ? "cannot get its messages through"
            : null;
        heard[tile] = (incarnation, now);
        if (cause is not null)
            broken($"{NameOf(tile)} {cause}");
        return cause is null;
    }

    /// <param name="ticksUnheard">How long the coordinator's own packets have gone unacknowledged.</param>
    public void Tick(int ticksUnheard)
    {
        if (++now % TicksBetweenProbes != 0)
            return;
        foreach (Peer tile in tiles)
        {
            int silence = now - heard.GetValueOrDefault(tile).Tick;
            if (Math.Max(silence, ticksUnheard) > stallTicks)
            {
                broken(silence > stallTicks ? $"{NameOf(tile)} does not answer" : "The coordinator cannot get its messages through");
                return;
            }
            if (silence >= TicksBetweenProbes)
                probe(tile);
        }
    }

    private static string NameOf(Peer peer) => peer.IsClerk ? "A node's clerk" : $"Tile {peer.Tile}";
}
