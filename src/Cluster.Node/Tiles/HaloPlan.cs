using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>
/// The routes of one node's halos, which are planned once for each placement of the tiles. A halo for a tile of this
/// process goes straight into its inbox, and any other into the node's outbox.
/// </summary>
internal sealed class HaloPlan
{
    private readonly BufferPool pool;
    private readonly HaloOutbox outbox;
    private readonly bool anyNodeSpills;
    private readonly Dictionary<int, OwnTile> own = [];

    /// <summary>The node of each neighbour in another process.</summary>
    private readonly Dictionary<int, int> nodes = [];

    /// <param name="placement">This node's tiles and their neighbours.</param>
    /// <param name="largeBytes">The halos for one node are not held back beyond so many bytes.</param>
    /// <param name="pool">The halos' buffers.</param>
    /// <param name="send">Sends a message to a node. Any thread may call it, and it keeps the order.</param>
    public HaloPlan(AssignTiles placement, long largeBytes, BufferPool pool, Action<int, HaloData> send)
    {
        (this.pool, anyNodeSpills) = (pool, placement.AnyNodeSpills);
        foreach (Peer neighbour in placement.Neighbours)
            nodes[neighbour.Tile] = neighbour.Node;
        foreach (TileAssignment tile in placement.Tiles)
            own[tile.Address.Tile] = new OwnTile();
        Peers = [.. own.Keys, .. nodes.Keys];
        Array.Sort(Peers);
        foreach ((int number, OwnTile tile) in own)
            tile.IsAtBorder = nodes.Count > 0 && placement.Topology.NeighboursOf(number, Peers).Any(nodes.ContainsKey);
        outbox = new HaloOutbox(own.Values.Count(tile => tile.IsAtBorder), largeBytes, pool, send);
    }

    /// <summary>This node's tiles and their neighbours, in ascending order.</summary>
    public int[] Peers { get; }

    public bool IsAtBorder(int tile) => own[tile].IsAtBorder;

    /// <summary>Each of this node's tiles calls this before the first round of the placement.</summary>
    public void Attach(int tile, HaloInbox inbox) => own[tile].Inbox = inbox;

    public void BeginRound() => outbox.BeginRound();

    /// <summary>Passes on what a tile has written while its progress went from one value to another.</summary>
    public RoundCost Send(int tile, int before, int now, TileExchange exchange)
    {
        (long bytes, long remote) = (0, 0);
        foreach (OutgoingHalo halo in exchange.Written)
        {
            bytes += halo.Bytes.Count;
            if (own.TryGetValue(halo.To, out OwnTile? neighbour))
            {
                neighbour.Inbox!.Put(tile, halo.Bytes);
                continue;
            }

            remote += halo.Bytes.Count;
            outbox.Add(nodes[halo.To], halo, now);
        }

        if (IsAtBorder(tile))
            outbox.NoteProgress(before, now, anyNodeSpills || exchange.IsUrgent);
        return new RoundCost(0, bytes, remote);
    }

    public void Receive(HaloData data) =>
        HaloOutbox.Unpack(data, pool, halo => own[halo.To].Inbox!.Put(halo.From, halo.Bytes));

    private sealed class OwnTile
    {
        public HaloInbox? Inbox { get; set; }

        public bool IsAtBorder { get; set; }
    }
}
