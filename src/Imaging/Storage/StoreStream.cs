namespace Tessera.Imaging.Storage;

/// <summary>A <see cref="ByteStore"/> as an unbuffered stream. The store stays its owner's.</summary>
internal sealed class StoreStream(ByteStore file) : Stream
{
    private const int BufferBytes = 1 << 14;

    /// <summary>If it is set, this byte follows the store's, and then an error.</summary>
    public byte? Fence { get; init; }

    /// <summary>The first write that failed. Some libraries catch such a failure, and go on or reword it.</summary>
    public IOException? WriteFailure { get; private set; }

    public override bool CanRead => true;

    public override bool CanSeek => Fence is null;

    public override bool CanWrite => Fence is null && !file.IsInput;

    public override long Length => file.Length;

    public override long Position
    {
        get;
        set => field = value >= 0 ? value : throw new IOException("A position lies before the start of the file.");
    }

    /// <summary>Returns a stream for another library's reader, which may ask for a few bytes at a time.</summary>
    public static Stream Buffered(ByteStore file) => new BufferedStream(new StoreStream(file), BufferBytes);

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        if (Fence is not null && Position > file.Length)
            throw new EndOfStreamException();
        long left = Math.Max(file.Length - Position, Fence is null ? 0 : 1);
        Span<byte> target = buffer[..(int)Math.Min(left, buffer.Length)];
        if (Position < file.Length)
            file.Fetch(Position, target).CopyTo(target);
        else
            target.Fill(Fence ?? 0);
        Position += target.Length;
        return target.Length;
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            file.Write(Position, buffer);
        }
        catch (IOException failure)
        {
            WriteFailure ??= failure;
            throw;
        }

        Position += buffer.Length;
    }

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => Length };

    /// <summary>Nothing is buffered here. The owner decides when the store is flushed to the disk.</summary>
    public override void Flush()
    {
    }

    public override void SetLength(long value) => throw new NotSupportedException();
}
