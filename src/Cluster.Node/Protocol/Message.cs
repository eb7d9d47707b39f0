using Tessera.Solvers;

namespace Tessera.Node.Protocol;

internal enum MessageKind : byte
{
    /// <summary>Tile to tile: the values that the neighbour's next stage reads.</summary>
    Halo,

    /// <summary>A <see cref="TileAssignment"/>, answered by whether the tile could be loaded, and by its fingerprint.</summary>
    Load,

    /// <summary>
    /// A round's passes, answered by a <see cref="RoundReport"/>. If a checkpoint's folder follows them, the tile saves
    /// itself there first.
    /// </summary>
    Round,

    /// <summary>A second answer to such a round: why the file is not on the disk, or nothing and its description.</summary>
    Saved,

    /// <summary>A checkpoint's folder and those of its files that overlap the tile, answered by what is corrupt, or by nothing.</summary>
    Restore,

    /// <summary>Between rounds: the tile's next place, and its assignment there. That place answers, with an empty message.</summary>
    Move,

    /// <summary>Tile to tile: that assignment, and all that the tile holds.</summary>
    Arrival,

    /// <summary>After tiles have moved: the tile's <see cref="Lodging"/> and its neighbours, answered by an empty message.</summary>
    Reroute,

    /// <summary>Empty, answered by the tile's patch of the result.</summary>
    Collect,

    /// <summary>Where the tile is to put its result, answered by whether it could, and by the receipt.</summary>
    Deliver,

    /// <summary>To a clerk: a <see cref="Briefing"/>, answered by a <see cref="Sight"/>.</summary>
    Brief,

    /// <summary>To a clerk: empty, answered by the most memory that its process has held.</summary>
    Weigh,

    /// <summary>To a clerk: some work on the job's files, answered by its result.</summary>
    Errand,

    /// <summary>The answer to the coordinator's last request.</summary>
    Reply,

    /// <summary>In place of an answer: why it could not be done.</summary>
    Failure,

    /// <summary>To the place that a tile is about to move to. The answer shows its incarnation, so a restart is noticed.</summary>
    RollCall,
}

/// <summary>An immutable, self-contained message in chunks of bounded size. It is the same within a process and between processes.</summary>
internal sealed record Message(MessageKind Kind, IReadOnlyList<ReadOnlyMemory<byte>> Chunks)
{
    public long Length => Chunks.Sum(chunk => (long)chunk.Length);

    public static Message Empty(MessageKind kind) => Of(kind, _ => { });

    public static Message Of(MessageKind kind, Action<BinaryWriter> write)
    {
        using var stream = new ChunkWriter();
        write(new BinaryWriter(stream));
        return stream.ToMessage(kind);
    }

    public static Message OfFailure(Exception failure) =>
        Of(MessageKind.Failure, writer => writer.Write(InputException.TextOf(failure)));

    public Stream Open() => new ChunkReader(Chunks);

    public T Read<T>(Func<BinaryReader, T> read)
    {
        using var reader = new BinaryReader(Open());
        return read(reader);
    }
}
