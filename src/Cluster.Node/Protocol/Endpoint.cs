namespace Tessera.Node.Protocol;

/// <summary>The links of one tile, or of the coordinator, in one epoch.</summary>
internal sealed class Endpoint(long epoch, Peer self, long incarnation, Action<Frame> transmit, Action<Peer, Message> deliver)
{
    private readonly Dictionary<Peer, Link> links = [];

    public void Send(Peer to, Message message) => LinkTo(to).Send(message);

    /// <summary>Frames of other epochs are dropped.</summary>
    public void Receive(Frame frame)
    {
        Peer from = frame.Route.From;
        if (frame.Route.Epoch == epoch)
            LinkTo(from).Receive(frame, message => deliver(from, message));
    }

    public void Tick()
    {
        foreach (Link link in links.Values)
            link.Tick();
    }

    private Link LinkTo(Peer peer)
    {
        if (!links.TryGetValue(peer, out Link? link))
            links[peer] = link = new Link(new Route(epoch, self, peer), incarnation, transmit);
        return link;
    }
}
