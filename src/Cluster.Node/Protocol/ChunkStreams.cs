namespace Tessera.Node.Protocol;

/// <summary>A stream that goes one way and cannot seek. Subclasses override the span form of reading or of writing.</summary>
internal abstract class ForwardStream : Stream
{
    public override bool CanRead => !CanWrite;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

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

internal sealed class ChunkWriter : ForwardStream
{
    /// <summary>Akka.Remote moves this size fastest, and it stays off the large object heap.</summary>
    public const int ChunkSize = 64 * 1024;

    private readonly List<ReadOnlyMemory<byte>> full = [];
    private byte[] current = [];
    private int used;

    public override bool CanWrite => true;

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

    public Message ToMessage(MessageKind kind) => new(kind, [.. full, current.AsMemory(0, used)]);
}

internal sealed class ChunkReader(IReadOnlyList<ReadOnlyMemory<byte>> chunks) : ForwardStream
{
    private ReadOnlyMemory<byte> rest;
    private int next;

    public override bool CanWrite => false;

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
