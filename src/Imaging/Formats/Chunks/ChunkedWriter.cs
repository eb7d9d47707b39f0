using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>Patches chunks in memory and puts away those used least recently. A chunk without a selected voxel is not touched.</summary>
internal abstract class ChunkedWriter : ArrayWriter
{
    private readonly ChunkLayout layout;
    private readonly int gridRank;
    private readonly NumberCodec numbers;
    private readonly ChunkCache<byte[]> open;
    private bool closed;

    protected ChunkedWriter(ChunkLayout layout, int gridRank, FileContext context, bool holdsAll = false)
    {
        (this.layout, this.gridRank) = (layout, gridRank);
        numbers = NumberCodec.For(layout.Info.Type);
        open = new ChunkCache<byte[]>(layout, holdsAll ? long.MaxValue : layout.CacheBytesIn(context), Store);
    }

    protected Lock Gate { get; } = new();

    public sealed override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
    {
        int perVoxel = layout.Info.SamplesPerVoxel(gridRank);
        if (samples.Length != box.Volume * perVoxel || (!selected.IsEmpty && selected.Length != box.Volume))
            throw new ArgumentException("The samples or the selection do not fit the box.", nameof(samples));
        lock (Gate)
        {
            ThrowIfClosed();
            foreach (ChunkPart part in layout.Cover(gridRank, box))
            {
                if (!selected.IsEmpty && !HasSelected(part, selected, perVoxel))
                    continue;
                Span<byte> bytes = open.Get(part.Chunk, Load).AsSpan(part.Start);
                foreach (Run run in part.Runs)
                    numbers.Store(run, samples, bytes, selected);
            }
        }
    }

    public sealed override void Commit(CancellationToken cancellation = default)
    {
        lock (Gate)
        {
            ThrowIfClosed();
            open.Clear();
            Finish(cancellation);
            Dispose();
        }
    }

    public sealed override void Dispose()
    {
        lock (Gate)
        {
            closed = true;
            Release();
        }
    }

    protected void ThrowIfClosed() => ObjectDisposedException.ThrowIf(closed, this);

    /// <summary>A chunk as it was stored last, or else as it starts.</summary>
    protected abstract byte[] Load(long chunk);

    protected abstract void Store(long chunk, byte[] bytes);

    /// <summary>Makes the output appear. Every patched chunk has been stored.</summary>
    protected abstract void Finish(CancellationToken cancellation);

    /// <summary>Removes what is temporary. It may be called more than once.</summary>
    protected abstract void Release();

    private static bool HasSelected(ChunkPart part, ReadOnlySpan<bool> selected, int perVoxel)
    {
        foreach (Run run in part.Runs)
        {
            for (int i = 0; i < run.Count; i++)
            {
                if (selected[(run.Index + i * run.IndexStep) / perVoxel])
                    return true;
            }
        }
        return false;
    }
}
