using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>
/// The ways of one node's halos, which are planned once for each placement of the tiles. A halo for a tile of this
/// process goes straight into its inbox, and any other into the outbox for its node.
/// </summary>
internal sealed class HaloPlan
{
    private readonly BufferPool pool;
    private readonly bool anyNodeSpills;
    private readonly Dictionary<int, Destination> tiles = [];
    private readonly Dictionary<int, HaloOutbox> outboxes = [];

    /// <param name="placement">This node's tiles and their neighbours.</param>
    /// <param name="pool">The halos' buffers.</param>
    /// <param name="send">Sends a message to a node. Any thread may call it, and it keeps the order.</param>
    public HaloPlan(AssignTiles placement, BufferPool pool, Action<int, HaloData> send)
    {
        (this.pool, anyNodeSpills) = (pool, placement.AnyNodeSpills);
        foreach ((int tile, int node, _, _) in placement.Neighbours)
        {
            if (!outboxes.ContainsKey(node))
                outboxes[node] = new HaloOutbox(pool, data => send(node, data));
            tiles[tile] = new Destination { Outbox = outboxes[node] };
        }

        foreach (TileAssignment own in placement.Tiles)
            tiles[own.Address.Tile] = new Destination();
        Peers = [.. tiles.Keys];
        Array.Sort(Peers);
        foreach (TileAssignment own in outboxes.Count == 0 ? [] : placement.Tiles)
        {
            HashSet<HaloOutbox> bordering = [];
            foreach (int other in placement.Topology.NeighboursOf(own.Address.Tile, Peers))
            {
                if (tiles.GetValueOrDefault(other)?.Outbox is { } outbox && bordering.Add(outbox))
                    outbox.Senders++;
            }

            tiles[own.Address.Tile].Bordering = [.. bordering];
        }
    }

    /// <summary>This node's tiles and their neighbours, in ascending order.</summary>
    public int[] Peers { get; }

    public bool IsAtBorder(int tile) => tiles[tile].Bordering.Length > 0;

    /// <summary>Each of this node's tiles calls this before the first round of the placement.</summary>
    public void Attach(int tile, HaloInbox inbox) => tiles[tile].Inbox = inbox;

    public void BeginRound()
    {
        foreach (HaloOutbox outbox in outboxes.Values)
            outbox.BeginRound();
    }

    /// <summary>Passes on what a tile has written while its progress went from one value to another.</summary>
    public RoundCost Send(int tile, int before, int now, TileExchange exchange)
    {
        (long bytes, long remote) = (0, 0);
        foreach (OutgoingHalo halo in exchange.Written)
        {
            Destination to = tiles[halo.To];
            (bytes, remote) = (bytes + halo.Bytes.Count, remote + (to.Outbox is null ? 0 : halo.Bytes.Count));
            if (to.Outbox is null)
                to.Inbox!.Put(tile, halo.Bytes);
            else
                to.Outbox.Add(halo, now);
        }

        foreach (HaloOutbox outbox in tiles[tile].Bordering)
            outbox.NoteProgress(before, now, anyNodeSpills || exchange.IsUrgent);
        return new RoundCost(0, bytes, remote);
    }

    public void Receive(HaloData data) =>
        HaloOutbox.Unpack(data, pool, halo => tiles[halo.To].Inbox!.Put(halo.From, halo.Bytes));

    /// <summary>A tile of this node has an inbox, and a tile of another node has an outbox.</summary>
    private sealed class Destination
    {
        public HaloInbox? Inbox { get; set; }

        public HaloOutbox? Outbox { get; init; }

        /// <summary>The outboxes of the nodes that a tile of this node borders on.</summary>
        public HaloOutbox[] Bordering { get; set; } = [];
    }
}
