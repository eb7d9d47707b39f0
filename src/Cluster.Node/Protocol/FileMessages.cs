using Tessera.Imaging.Storage;

namespace Tessera.Node.Protocol;

internal enum FileOperation : byte
{
    Find,
    List,
    Read,
    Create,
    Write,
    Flush,
    CreateFolder,
}

/// <summary>A node that cannot see a file asks the coordinator to carry out an operation of its store.</summary>
internal sealed record FileRequest(FileOperation Operation, string Path, long Offset = 0, int Length = 0) : Message
{
    /// <summary>The number that the reply repeats.</summary>
    public int Id { get; init; }

    public byte[] Bytes { get; init; } = [];

    public static FileRequest Decode(Chunks chunks) => ChunkReader.Read(chunks, reader =>
        new FileRequest((FileOperation)reader.ReadByte(), reader.ReadString(), reader.ReadInt64(), reader.ReadInt32())
        {
            Id = reader.ReadInt32(),
            Bytes = reader.ReadArray<byte>(),
        });

    public override Chunks Encode() => ChunkWriter.Write(writer =>
        writer.Value(Operation).Text(Path).Value(Offset).Value(Length).Value(Id).Array<byte>(Bytes));
}

/// <summary>The answer to a <see cref="FileRequest"/>. The error is empty if it succeeded.</summary>
internal sealed record FileReply(int Id, string Error, byte[] Bytes, StoreEntry[] Entries) : Message
{
    public static FileReply Decode(Chunks chunks) => ChunkReader.Read(chunks, reader => new FileReply(
        reader.ReadInt32(),
        reader.ReadString(),
        reader.ReadArray<byte>(),
        reader.ReadList(() => new StoreEntry(
            reader.ReadString(), reader.ReadBoolean(), reader.ReadInt64(), reader.ReadInt64()))));

    public override Chunks Encode() => ChunkWriter.Write(writer => writer.Value(Id).Text(Error).Array<byte>(Bytes).List(
        Entries, entry => writer.Text(entry.Path).Value(entry.IsFolder).Value(entry.Length).Value(entry.Modified)));
}
