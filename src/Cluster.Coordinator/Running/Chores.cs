using Tessera.Coordinator.Planning;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Running;

/// <summary>
/// One request for each box of a tiling, to the clerks of the nodes that see the files. Each node gets a compact block,
/// much as it gets tiles, so it reads little twice. A fault starts them all again.
/// </summary>
/// <param name="briefing">Names the files.</param>
/// <param name="parts">The boxes.</param>
/// <param name="atOnce">How many a node takes at a time.</param>
/// <param name="begin">Starts an attempt, and gives its request for each box.</param>
/// <param name="take">Takes the reply for a box. One that a node fails to do has none.</param>
internal sealed class Chores(
    Briefing briefing, Tiling parts, Func<NodeOffer, int> atOnce, Func<Func<int, Message>> begin, Action<int, Message> take)
    : Undertaking(briefing)
{
    public override bool IsDone => true;

    /// <summary>That of the last attempt.</summary>
    public Epoch? Epoch { get; private set; }

    public override IEnumerable<Call> Begin(Epoch epoch)
    {
        Epoch = epoch;
        Peer[] clerks = [.. epoch.Nodes.SelectMany(node => Enumerable.Range(0, atOnce(node)).Select(number => Peer.Clerk(number, node.Id)))];
        epoch.Engage(epoch.Nodes, clerks);
        return Run(epoch, clerks);
    }

    private IEnumerable<Call> Run(Epoch epoch, Peer[] clerks)
    {
        Func<int, Message> request = begin();
        NodeOffer[] nodes = [.. epoch.Nodes.Where(node => epoch.Sights[node.Id].SeesInput)];
        if (nodes.Length == 0)
            yield break;
        Dictionary<int, Queue<int>> due = Placement.OfAll(parts, nodes)
            .GroupBy(peer => peer.Node, peer => peer.Tile).ToDictionary(own => own.Key, own => new Queue<int>(own));
        Dictionary<Peer, int> asked = [];
        Message? Next(Peer clerk) => due[clerk.Node].TryDequeue(out int part) ? request(asked[clerk] = part) : null;
        void Take(Peer clerk, Message reply)
        {
            if (reply.Kind == MessageKind.Reply)
                take(asked[clerk], reply);
        }

        yield return new Call(Array.FindAll(clerks, clerk => due.ContainsKey(clerk.Node)), Next, Take) { Repeats = true };
    }
}
