namespace Tessera.Node.Protocol;

/// <summary>Sends and receives the messages of one peer in one epoch, once each and in order.</summary>
/// <param name="own">The header of its frames, without their receiver.</param>
/// <param name="host">The host that carries the frames.</param>
/// <param name="deliver">Takes each complete message, and its sender.</param>
internal sealed class Endpoint(Route own, IHost host, Action<Peer, Message> deliver)
{
    private readonly Dictionary<Peer, Link> links = [];

    public int TicksUnacknowledged => links.Values.Select(link => link.TicksUnacknowledged).DefaultIfEmpty().Max();

    public void Send(Peer to, Message message)
    {
        if (to.Node == own.From.Node)
            host.Transmit(new LocalFrame(own with { To = to }, message));
        else
            LinkTo(to).Send(message);
    }

    public void Receive(Frame frame)
    {
        Peer from = frame.Route.From;
        if (frame is LocalFrame local)
            deliver(from, local.Message);
        else if (frame is HeartbeatRequest)
            host.Transmit(new Heartbeat(own with { To = from }, TicksUnacknowledged));
        else if (frame is not Heartbeat)
            LinkTo(from).Receive(frame, message => deliver(from, message));
    }

    /// <summary>
    /// Stops waiting for these peers' acknowledgements, when all is known to have arrived and the peers may be gone.
    /// The links are kept, so that a late copy of a packet is not taken for a new message.
    /// </summary>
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

    private Link LinkTo(Peer peer) => links.GetValueOrDefault(peer)
        ?? (links[peer] = new Link(own with { To = peer }, host.Transmit, host.TripTo(peer.Node)));
}
