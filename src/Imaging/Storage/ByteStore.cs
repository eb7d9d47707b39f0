namespace Tessera.Imaging.Storage;

/// <summary>Bytes with random access. Several threads may read at once.</summary>
internal abstract class ByteStore : IDisposable
{
    public abstract long Length { get; }

    /// <summary>Its bytes, if it holds them in memory. Otherwise empty.</summary>
    public virtual Span<byte> InMemory => [];

    /// <summary>Whether these are a file's own bytes, and not an unpacked copy.</summary>
    public virtual bool IsInput => false;

    public static ByteStore Of(byte[] bytes) => new MemoryStore(bytes);

    /// <summary>
    /// As many bytes as the buffer is long. They are read into the buffer, unless the store can lend its own:
    /// so change them only to <see cref="Write"/> them back. A file that ends before them throws an
    /// <see cref="EndOfStreamException"/>.
    /// </summary>
    public abstract Span<byte> Fetch(long offset, Span<byte> buffer);

    public abstract void Write(long offset, ReadOnlySpan<byte> bytes);

    /// <summary>Waits until what has been written is on stable storage.</summary>
    public virtual void Flush()
    {
    }

    public abstract void Dispose();

    /// <summary>A copy of the first bytes, or of all if there are fewer.</summary>
    public byte[] Head(int count) => Fetch(0, new byte[Math.Min(count, Length)]).ToArray();

    /// <summary>The bytes from an offset on. Disposing of them disposes of this store.</summary>
    public ByteStore From(long offset) => new Tail(this, offset, owns: true);

    /// <summary>A view of this store. Disposing of the view leaves the store open.</summary>
    public ByteStore Lend() => new Tail(this, 0, owns: false);

    /// <summary>The same for a range of it.</summary>
    public ByteStore Lend(long offset, long length) => new Tail(this, offset, owns: false, length);

    private sealed class Tail(ByteStore whole, long start, bool owns, long? length = null) : ByteStore
    {
        public override long Length => length ?? whole.Length - start;

        public override bool IsInput => whole.IsInput;

        public override Span<byte> InMemory =>
            whole.InMemory.IsEmpty ? [] : whole.InMemory.Slice((int)start, (int)Length);

        public override Span<byte> Fetch(long offset, Span<byte> buffer) => whole.Fetch(start + offset, buffer);

        public override void Write(long offset, ReadOnlySpan<byte> bytes) => whole.Write(start + offset, bytes);

        public override void Flush() => whole.Flush();

        public override void Dispose()
        {
            if (owns)
                whole.Dispose();
        }
    }

    private sealed class MemoryStore(byte[] content) : ByteStore
    {
        public override long Length => content.Length;

        public override Span<byte> InMemory => content;

        public override Span<byte> Fetch(long offset, Span<byte> buffer) => content.AsSpan((int)offset, buffer.Length);

        public override void Write(long offset, ReadOnlySpan<byte> bytes) => bytes.CopyTo(content.AsSpan((int)offset));

        public override void Dispose()
        {
        }
    }
}
