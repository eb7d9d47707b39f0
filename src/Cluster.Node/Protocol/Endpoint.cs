namespace Tessera.Node.Protocol;

/// <summary>The links of one tile, or of the coordinator, in one epoch.</summary>
internal sealed class Endpoint(
    long epoch, Peer self, long incarnation, Action<Frame> transmit, Func<int, RoundTrip> tripTo, Action<Peer, Message> deliver)
{
    private readonly Dictionary<Peer, Link> links = [];

    public int TicksUnheard => links.Values.Select(link => link.TicksUnheard).DefaultIfEmpty().Max();

    public Route RouteTo(Peer peer) => new(epoch, self, peer, incarnation);

    public void Send(Peer to, Message message) => LinkTo(to).Send(message);

    /// <summary>Takes a frame of this epoch.</summary>
    public void Receive(Frame frame)
    {
        Peer from = frame.Route.From;
        if (frame is Probe)
            transmit(new TileStatus(RouteTo(from), TicksUnheard));
        else
            LinkTo(from).Receive(frame, message => deliver(from, message));
    }

    /// <summary>The links stay, so that a late copy is not taken for a new message.</summary>
    public void Settle(Func<Peer, bool> which)
    {
        foreach (Peer peer in links.Keys.Where(which))
            links[peer].Settle();
    }

    public void Tick()
    {
        foreach (Link link in links.Values)
            link.Tick();
    }

    private Link LinkTo(Peer peer)
    {
        if (!links.TryGetValue(peer, out Link? link))
            links[peer] = link = new Link(RouteTo(peer), transmit, tripTo(peer.Node));
        return link;
    }
}
