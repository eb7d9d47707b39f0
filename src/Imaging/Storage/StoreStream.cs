namespace Tessera.Imaging.Storage;

/// <summary>Reads a store from its start. The store stays its owner's.</summary>
internal sealed class StoreStream(ByteStore file) : Stream
{
    private long position;

    /// <summary>If it is set, this byte follows the store's, and then an error.</summary>
    public byte? Fence { get; init; }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => position; set => throw new NotSupportedException(); }

    public override int Read(byte[] buffer, int offset, int count)
    {
        if (position > file.Length)
            throw new EndOfStreamException();
        Span<byte> target = buffer.AsSpan(offset, (int)Math.Clamp(file.Length - position, Fence is null ? 0 : 1, count));
        if (position < file.Length)
            file.Fetch(position, target).CopyTo(target);
        else
            target.Fill(Fence ?? 0);
        position += target.Length;
        return target.Length;
    }

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
