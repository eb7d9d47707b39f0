using Tessera.Node.Clustering;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Running;

/// <summary>One attempt's setting.</summary>
/// <param name="calls">Its links.</param>
/// <param name="briefing">What each node is told before it is asked anything else.</param>
/// <param name="ledger">What all attempts have taken and reached.</param>
/// <param name="willing">The nodes that could take part now.</param>
internal sealed class Epoch(TileCalls calls, Briefing briefing, Ledger ledger, Func<NodeOffer[]> willing)
{
    public long Number => calls.Epoch;

    public Ledger Ledger => ledger;

    /// <summary>Those that take part.</summary>
    public IReadOnlyList<NodeOffer> Nodes { get; private set; } = willing();

    /// <summary>By node, once it is briefed.</summary>
    public Dictionary<int, Sight> Sights { get; } = [];

    /// <summary>Null unless one has joined or wants to leave.</summary>
    public NodeOffer[]? OtherNodes => willing() is var now && !now.SequenceEqual(Nodes) ? now : null;

    /// <summary>From now on, the loss of one of these or of a node's first clerk ends the epoch.</summary>
    public void Engage(IReadOnlyList<NodeOffer> nodes, IEnumerable<Peer> peers)
    {
        Nodes = nodes;
        calls.Engage([.. nodes.Select(node => Peer.Clerk(0, node.Id)).Union(peers)]);
    }

    /// <summary>To the nodes that have not been briefed.</summary>
    public Call Brief()
    {
        Message request = Message.Of(MessageKind.Brief, briefing.Write);
        return new Call(
            [.. Nodes.Where(node => !Sights.ContainsKey(node.Id)).Select(node => Peer.Clerk(0, node.Id))],
            _ => request,
            (clerk, reply) => Sights[clerk.Node] = reply.Read(Sight.Read))
        {
            Fail = cause => new JobFailedException($"A node cannot use its scratch space: {cause}"),
        };
    }
}
