namespace Tessera.Node.Protocol;

/// <summary>Marks what may pass between processes. Nothing else has a serializer.</summary>
internal interface IWireMessage;

/// <summary>
/// The address of a tile, of a node's executor, or of the job's scheduler. A tile talks only to its own executor.
/// </summary>
/// <param name="Tile">The tile's number. The other two kinds have negative numbers.</param>
/// <param name="Node">The node that hosts it.</param>
/// <param name="Shard">The tile's shard, by which Akka finds it.</param>
/// <param name="Moves">How often the tile has moved, so that it has a new address even if it returns to a node.</param>
internal readonly record struct Peer(int Tile, int Node, int Shard = 0, int Moves = 0)
{
    /// <summary>The number that stands for the coordinator's process.</summary>
    public const int CoordinatorNode = 0;

    public static Peer Scheduler => new(-1, CoordinatorNode);

    public static Peer ExecutorOn(int node) => new(-2, node);

    public bool IsTile => Tile >= 0;
}

/// <summary>The header of every frame.</summary>
/// <param name="Job">The job's number in its runtime.</param>
/// <param name="Epoch">The attempt at a stage that the frame belongs to. Later attempts have larger numbers.</param>
/// <param name="From">The sender.</param>
/// <param name="To">The receiver.</param>
/// <param name="Incarnation">A number that changes when the sender is restarted and loses its state.</param>
internal readonly record struct Route(long Job, int Epoch, Peer From, Peer To, long Incarnation = 0);

/// <summary>What actors send each other. Between processes, frames may be lost, repeated or late.</summary>
internal abstract record Frame(Route Route);

/// <summary>A whole message for a peer in the same process, which is neither serialised nor acknowledged.</summary>
internal sealed record LocalFrame(Route Route, Message Message) : Frame(Route);

/// <summary>
/// One chunk of a message for another process. Its bytes are never changed. It also does the work of an
/// <see cref="Ack"/> for the other direction.
/// </summary>
internal sealed record Packet(
    Route Route, long Sequence, long Received, byte Kind, bool IsLast, ReadOnlyMemory<byte> Bytes)
    : Frame(Route), IWireMessage;

/// <summary>Says that all packets before <paramref name="Received"/> have arrived.</summary>
internal sealed record Ack(Route Route, long Received) : Frame(Route), IWireMessage;

/// <summary>Asks an executor for a <see cref="Heartbeat"/>.</summary>
internal sealed record HeartbeatRequest(Route Route) : Frame(Route), IWireMessage;

/// <summary>Says that the sender is alive, and for how many ticks its oldest packet has been unacknowledged.</summary>
internal sealed record Heartbeat(Route Route, int TicksUnacknowledged) : Frame(Route), IWireMessage;
