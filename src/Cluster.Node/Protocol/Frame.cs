namespace Tessera.Node.Protocol;

/// <summary>What may pass between processes. Nothing else has a serializer.</summary>
internal interface IWireMessage;

/// <summary>One end of a link: a tile and the node that hosts it, or the coordinator.</summary>
internal readonly record struct Peer(int Tile, int Node)
{
    public static Peer Coordinator => new(-1, 0);

    public bool IsClerk => Tile < Coordinator.Tile;

    /// <summary>One of the entities that work for a node as a whole, numbered from 0.</summary>
    public static Peer Clerk(int number, int node) => new(Coordinator.Tile - 1 - number, node);
}

/// <summary>What every frame carries.</summary>
/// <param name="Epoch">One attempt at the job, from loading the tiles until something fails. Later ones have larger numbers.</param>
/// <param name="From">The sender.</param>
/// <param name="To">The receiver.</param>
/// <param name="Incarnation">Changes when the sender is restarted, and so has lost its state.</param>
internal readonly record struct Route(long Epoch, Peer From, Peer To, long Incarnation = 0);

/// <summary>What actors tell each other. Frames may be lost, repeated or late; <see cref="Link"/> makes up for that.</summary>
internal abstract record Frame(Route Route) : IWireMessage;

/// <summary>One chunk of a message. Nobody writes to its bytes once it exists.</summary>
internal sealed record Packet(Route Route, long Sequence, MessageKind Kind, bool IsLast, ReadOnlyMemory<byte> Bytes) : Frame(Route);

/// <summary>All packets before <paramref name="Received"/> have arrived.</summary>
internal sealed record Ack(Route Route, long Received) : Frame(Route);

/// <summary>Asks a tile for its <see cref="TileStatus"/>.</summary>
internal sealed record Probe(Route Route) : Frame(Route);

/// <summary>A tile is alive, and has waited this many ticks for its oldest acknowledgement.</summary>
internal sealed record TileStatus(Route Route, int TicksUnheard) : Frame(Route);
