using System.Buffers;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>Patches a strided array in place. If the path ends in .gz, it does so in scratch space and compresses at the end.</summary>
/// <param name="destination">Where the file will appear.</param>
/// <param name="layout">Where its numbers lie. They are not scaled.</param>
/// <param name="gridRank">How many of the leading axes are the grid.</param>
/// <param name="start">The bytes that stay where nothing is written. It stays its owner's.</param>
/// <param name="plainPrefix">If it is given, the file is these bytes and then the compressed content.</param>
internal sealed class StridedWriter(
    Destination destination, StridedLayout layout, int gridRank, ByteStore start, byte[]? plainPrefix = null)
    : ArrayWriter, IPiecewise
{
    /// <summary>A smaller file is on the disk in a moment.</summary>
    private const long FlushedEarly = 16 << 20;

    private readonly AtomicFile file = AtomicFile.Reserve(
        destination,
        Packs(destination, plainPrefix) ? new(0, destination.Context.OnDisk(layout.Length)) : new(layout.Length));

    private readonly NumberCodec numbers = NumberCodec.For(layout.Info.Type);
    private readonly IStore store = destination.Context.Store;

    /// <summary>Blocks are written back with their gaps, which belong to other boxes. So one box is written at a time.</summary>
    private readonly Lock gate = new();
    private ByteStore? content;
    private string? adopted;
    private bool closed;

    public bool IsPacked => Packs(destination, plainPrefix);

    public override IPiecewise Piecewise => this;

    /// <summary>Slabs, each of which is a few long stretches of the file.</summary>
    public PieceLayout Pieces
    {
        get
        {
            (Int3 grid, int width) = (layout.Info.GridSize(gridRank), layout.Info.SamplesPerVoxel(gridRank));
            int[] order = [.. Enumerable.Range(0, layout.Info.Shape.Length).Select(layout.AxisAt).Where(axis => axis < gridRank).Reverse()];
            return new PieceLayout(
                new Tiling(grid, PieceLayout.Slab(grid, order, PieceLayout.SamplesPerPiece / width)), order, width, layout.Info.Type);
        }
    }

    public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
    {
        lock (gate)
        {
            Patch(Content(), Content(), box, samples, selected, BoxBlocks.LargestGap);
            if (!IsPacked && layout.Length > FlushedEarly)
                file.FlushSoon();
        }
    }

    public void BeginDraft(string draft)
    {
        store.CreateSparse(draft, layout.Length);
        using ByteStore target = store.OpenWrite(draft, create: false);
        target.Write(0, start.Head(layout.Offset));
    }

    public ArrayWriter OpenPiece(string draft, Box piece) =>
        new Piece(this, start, store.OpenWrite(draft, create: false));

    public void Pack(string draft, string packed, int threads, CancellationToken cancellation)
    {
        using ByteStore plain = store.OpenRead(draft), target = store.OpenWrite(packed, create: true);
        using var stream = new StoreStream(target);
        Compress(plain, stream, threads, cancellation);
        target.Flush();
    }

    public void Adopt(string draft) => adopted = draft;

    public override void Commit(CancellationToken cancellation = default)
    {
        lock (gate)
        {
            if (adopted is null)
            {
                ByteStore plain = Content();
                (plain as LazyCopy)?.Complete();
                if (IsPacked)
                    Compress(plain, file.Stream, destination.Context.Threads, cancellation);
            }

            cancellation.ThrowIfCancellationRequested();
            if (adopted is null)
                file.Commit();
            else
                file.CommitDraft(adopted);
            Dispose();
        }
    }

    public override void Dispose()
    {
        lock (gate)
        {
            closed = true;
            content?.Dispose();
            file.Dispose();
        }
    }

    private static bool Packs(Destination destination, byte[]? plainPrefix) =>
        plainPrefix is not null || destination.Path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);

    private void Compress(ByteStore plain, Stream target, int threads, CancellationToken cancellation)
    {
        target.Write(plainPrefix);
        GzipWriter.Compress(plain, target, threads, cancellation);
    }

    /// <summary>Takes the box's blocks from one store, and puts them into another or back.</summary>
    private void Patch(
        ByteStore from, ByteStore to, Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected, int largestGap)
    {
        if (samples.Length != box.Volume * layout.Info.SamplesPerVoxel(gridRank) || (!selected.IsEmpty && selected.Length != box.Volume))
            throw new ArgumentException("The samples or the selection do not fit the box.", nameof(samples));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BoxBlocks.LargestBlock);
        bool isInMemory = !to.InMemory.IsEmpty, changes = selected.IsEmpty || selected.Contains(true);
        foreach (Block block in BoxBlocks.Cover(layout, gridRank, box, isInMemory, largestGap))
        {
            Span<byte> bytes = isInMemory ? block.In(to, buffer) : buffer.AsSpan(0, block.Length);
            if (!isInMemory)
                from.Fetch(block.Offset, bytes).CopyTo(bytes);
            foreach (Run run in changes ? block.Runs : [])
                numbers.Store(run, samples, bytes, selected);
            if (!isInMemory)
                to.Write(block.Offset, bytes);
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    private ByteStore Content()
    {
        ObjectDisposedException.ThrowIf(closed, this);
        if (content is not null)
            return content;
        try
        {
            content = IsPacked ? file.TakeScratch(layout.Length, destination.Context) : file.Allocate(layout.Length);
            if (content.InMemory.IsEmpty)
                content = new LazyCopy(start, content);
            else
                start.Fetch(0, content.InMemory).CopyTo(content.InMemory);
            return content;
        }
        catch
        {
            // Half a copy must never be committed.
            Dispose();
            throw;
        }
    }

    /// <summary>It never reads the draft and spans no gap, since other machines write the bytes around its own.</summary>
    private sealed class Piece(StridedWriter whole, ByteStore start, ByteStore draft) : ArrayWriter
    {
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
            whole.Patch(start, draft, box, samples, selected, largestGap: 0);

        public override void Commit(CancellationToken cancellation = default) => draft.Flush();

        public override void Dispose() => draft.Dispose();
    }
}
