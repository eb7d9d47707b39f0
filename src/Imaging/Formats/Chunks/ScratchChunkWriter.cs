using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>
/// The writer of a format whose chunks share one file. A packed chunk cannot grow in place, so patched chunks wait
/// unpacked in scratch space, and the file is written at the end.
/// </summary>
/// <param name="destination">Where the file will appear.</param>
/// <param name="layout">The output's chunks.</param>
/// <param name="gridRank">How many of the leading axes are the grid.</param>
/// <param name="source">What chunks start as; zeros if there is none.</param>
/// <param name="leastBytes">How long the file will be at least.</param>
internal abstract class ScratchChunkWriter(
    Destination destination, ChunkLayout layout, int gridRank, ChunkedFile? source, long leastBytes)
    : ChunkedWriter(layout, gridRank, destination.Context)
{
    private const int CopiedAtOnce = 1 << 20;

    private readonly AtomicFile file = AtomicFile.Reserve(
        destination, new Footprint(leastBytes, destination.Context.OnDisk(layout.Count * layout.ChunkBytes)));

    private readonly int chunkBytes = layout.ChunkBytes;
    private readonly long scratchBytes = layout.Count * layout.ChunkBytes;
    private readonly HashSet<long> patched = [];
    private ByteStore? scratch;

    protected Destination Destination { get; } = destination;

    protected Stream Target => file.Stream;

    protected bool IsPatched(long chunk) => patched.Contains(chunk);

    /// <summary>Writes all of the file to <see cref="Target"/>.</summary>
    protected abstract void WriteFile(CancellationToken cancellation);

    /// <summary>Copies a range of another file to the position of <see cref="Target"/>.</summary>
    protected void CopyFrom(ByteStore original, long offset, long length, CancellationToken cancellation)
    {
        var buffer = new byte[Math.Min(length, CopiedAtOnce)];
        for (long done = 0; done < length; done += buffer.Length)
        {
            cancellation.ThrowIfCancellationRequested();
            Target.Write(original.Fetch(offset + done, buffer.AsSpan(0, (int)Math.Min(buffer.Length, length - done))));
        }
    }

    protected sealed override byte[] Load(long chunk) => IsPatched(chunk)
        ? scratch!.Fetch(chunk * chunkBytes, new byte[chunkBytes]).ToArray()
        : source?.UnpackInCopy(chunk) ?? new byte[chunkBytes];

    protected sealed override void Store(long chunk, byte[] bytes)
    {
        scratch ??= file.TakeScratch(scratchBytes, Destination.Context);
        scratch.Write(chunk * chunkBytes, bytes);
        patched.Add(chunk);
    }

    protected override void Finish(CancellationToken cancellation)
    {
        WriteFile(cancellation);
        cancellation.ThrowIfCancellationRequested();
        file.Commit();
    }

    protected override void Release()
    {
        scratch?.Dispose();
        file.Dispose();
    }
}
