using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>A Zarr array in the making.</summary>
internal sealed class ZarrWriter(
    Destination destination, ZarrMetadata metadata, int gridRank, ZarrFile? source, ZarrSurroundings surroundings)
    : ZarrChunkWriter(metadata, gridRank, source, destination.Context, holdsAll: false), IPiecewise
{
    private readonly AtomicFolder? reserved = destination.IsReserved
        ? AtomicFolder.Reserve(destination, path => surroundings.CheckReplaceable(path, destination.Context))
        : null;

    private string? adopted;

    public override IPiecewise Piecewise => this;

    /// <summary>Blocks of whole chunks.</summary>
    public PieceLayout Pieces
    {
        get
        {
            (ChunkLayout layout, ArrayInfo info) = (Metadata.Layout, Metadata.Layout.Info);
            (Int3 grid, int width) = (info.GridSize(GridRank), info.SamplesPerVoxel(GridRank));
            Int3 chunk = (info with { Shape = layout.ChunkShape }).GridSize(GridRank);
            long chunks = Math.Max(1, PieceLayout.SamplesPerPiece / (chunk.Volume * width));
            Int3 block = Tiling.OfAbout(new Tiling(grid, chunk).Layout.Size, chunks).TileSize;
            int[] order = Array.FindAll(layout.AxisOrder, axis => axis < GridRank);
            return new PieceLayout(new Tiling(grid, block * chunk), order, width, info.Type) { IsChunked = true };
        }
    }

    protected override string Folder => adopted ?? Reserved.Content;

    private AtomicFolder Reserved =>
        reserved ?? throw new InvalidOperationException("Only a reserved output can be written whole.");

    public void BeginDraft(string draft) => Context.Store.CreateFolder(draft);

    public ArrayWriter OpenPiece(string draft, Box piece) => new Piece(this, draft, piece);

    public void Adopt(string draft) => adopted = draft;

    protected override void Finish(CancellationToken cancellation)
    {
        if (adopted is null)
            CopyUntouched(Box.Of(Metadata.Layout.Info.GridSize(GridRank)), cancellation);
        if (Metadata.Shards is { } shards)
            JoinShards(shards, cancellation);
        surroundings.WriteTo(Context.Store, Folder, Metadata, cancellation);
        cancellation.ThrowIfCancellationRequested();
        Reserved.Commit(adopted);
        Consolidation.Enter(destination.Path, Context);
    }

    protected override void Release() => reserved?.Dispose();

    private void JoinShards(Sharding shards, CancellationToken cancellation)
    {
        (IStore store, string loose) = (Context.Store, Path.Combine(Folder, LooseChunks));
        static int EntryOf(string file) => int.Parse(Path.GetFileName(file), CultureInfo.InvariantCulture);
        void JoinBelow(string folder)
        {
            cancellation.ThrowIfCancellationRequested();
            ILookup<bool, string> children = store.List(folder).ToLookup(entry => entry.IsFolder, entry => entry.Path);
            foreach (string inner in children[true])
                JoinBelow(inner);
            if (!children.Contains(false))
                return;
            string name = Path.Combine(Folder, Path.GetRelativePath(loose, folder));
            store.CreateFolder(Path.GetDirectoryName(name)!);
            using ByteStore shard = store.OpenWrite(name, create: true);
            using var stream = new StoreStream(shard);
            shards.Write(stream, children[false].OrderBy(EntryOf).Select(file => (EntryOf(file), store.ReadAll(file))));
            shard.Flush();
        }

        store.CreateFolder(loose);
        JoinBelow(loose);
        store.Delete(loose);
    }

    private sealed class Piece(ZarrWriter whole, string draft, Box box)
        : ZarrChunkWriter(whole.Metadata, whole.GridRank, whole.Source, whole.Context, holdsAll: true)
    {
        protected override string Folder => draft;

        protected override void Finish(CancellationToken cancellation) => CopyUntouched(box, cancellation);

        /// <summary>The draft is removed by its owner.</summary>
        protected override void Release()
        {
        }
    }
}
