namespace Tessera.Node.Protocol;

/// <summary>A stream that cannot seek. A subclass overrides the span form of either reading or writing.</summary>
internal abstract class ForwardStream : Stream
{
    public override bool CanRead => !CanWrite;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush()
    {
    }
}

/// <summary>Collects the bytes of a message in chunks that each fit one packet.</summary>
/// <param name="expected">The length of the message if it is known, which spares growing the first chunk.</param>
internal sealed class ChunkWriter(long expected = 0) : ForwardStream
{
    /// <summary>Akka.Remote moves this size fastest, and it stays off the large object heap.</summary>
    public const int ChunkSize = 64 * 1024;

    private readonly List<ReadOnlyMemory<byte>> full = [];
    private byte[] current = GC.AllocateUninitializedArray<byte>((int)Math.Min(ChunkSize, expected));
    private int used;

    public override bool CanWrite => true;

    public override long Length => (long)full.Count * ChunkSize + used;

    public Chunks Chunks => [.. full, current.AsMemory(0, used)];

    public static Chunks Write(Action<BinaryWriter> write)
    {
        using var stream = new ChunkWriter();
        write(new BinaryWriter(stream));
        return stream.Chunks;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            if (used == ChunkSize)
            {
                full.Add(current);
                (current, used) = (GC.AllocateUninitializedArray<byte>(ChunkSize), 0);
            }
            else if (used == current.Length)
            {
                Array.Resize(ref current, Math.Min(ChunkSize, 4 * Math.Max(used, buffer.Length)));
            }

            int count = Math.Min(buffer.Length, current.Length - used);
            buffer[..count].CopyTo(current.AsSpan(used));
            used += count;
            buffer = buffer[count..];
        }
    }
}

internal sealed class ChunkReader(Chunks chunks) : ForwardStream
{
    private ReadOnlyMemory<byte> rest;
    private int next;

    public override bool CanWrite => false;

    public static T Read<T>(Chunks chunks, Func<BinaryReader, T> read) => read(new(new ChunkReader(chunks)));

    public override int Read(Span<byte> buffer)
    {
        while (rest.IsEmpty && next < chunks.Count)
            rest = chunks[next++];
        int count = Math.Min(buffer.Length, rest.Length);
        rest.Span[..count].CopyTo(buffer);
        rest = rest[count..];
        return count;
    }
}
