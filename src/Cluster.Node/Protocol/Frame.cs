namespace Tessera.Node.Protocol;

/// <summary>One end of a link: a tile and the node that hosts it, or the coordinator.</summary>
internal readonly record struct Peer(int Tile, long Node)
{
    public static Peer Coordinator => new(-1, 0);
}

/// <summary>Where a frame goes, and in which epoch: one attempt at the job, from loading the tiles until something fails.</summary>
internal readonly record struct Route(long Epoch, Peer From, Peer To)
{
    public Route Back => new(Epoch, To, From);
}

/// <summary>What actors tell each other. Frames may be lost, repeated or late; <see cref="Link"/> makes up for that.</summary>
internal abstract record Frame(Route Route);

/// <summary>One chunk of a message. Nobody writes to its bytes once it exists.</summary>
internal sealed record Packet(Route Route, long Sequence, MessageKind Kind, bool IsLast, ReadOnlyMemory<byte> Bytes) : Frame(Route);

/// <summary>All packets before <paramref name="Received"/> have arrived at this incarnation of the sender.</summary>
internal sealed record Ack(Route Route, long Received, long Incarnation) : Frame(Route);

/// <summary>Asks for an <see cref="Ack"/>, whose incarnation shows whether the tile still has its state.</summary>
internal sealed record Probe(Route Route) : Frame(Route);
