namespace Tessera.Node.Protocol;

internal enum MessageKind : byte
{
    /// <summary>Tile to tile: the values that the neighbour's next stage reads.</summary>
    Halo,

    /// <summary>A <see cref="TileAssignment"/>, answered by an empty message.</summary>
    Load,

    /// <summary>A round's passes, answered by a <see cref="RoundReport"/>.</summary>
    Round,

    /// <summary>A checkpoint's folder, answered by the <see cref="Checkpoints.SavedTile"/> written to it.</summary>
    Save,

    /// <summary>A checkpoint's folder and those of its files that overlap the tile, answered by an empty message.</summary>
    Restore,

    /// <summary>Empty, answered by the tile's patch of the result.</summary>
    Collect,

    /// <summary>A tile's answer to the coordinator's last request.</summary>
    Reply,

    /// <summary>In place of an answer: why the tile could not do it.</summary>
    Failure,

    /// <summary>A store's ticket and a <see cref="TileAssignment"/> with only the box of its input, answered by whether the tile could read it.</summary>
    LoadFromStore,

    /// <summary>A store's ticket and a folder, answered by whether the tile could write its chunks there, and by their numbers.</summary>
    CollectToStore,

    /// <summary>Empty, for a tile that has no part in a step, and answered by an empty message.</summary>
    Skip,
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

    public Stream Open() => new ChunkReader(Chunks);

    public T Read<T>(Func<BinaryReader, T> read)
    {
        using var reader = new BinaryReader(Open());
        return read(reader);
    }
}
