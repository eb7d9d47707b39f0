using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>A Zarr array in the making.</summary>
internal sealed class ZarrWriter(
    string path, IEnumerable<string?> otherFiles, ZarrMetadata metadata, int gridRank, ZarrFile? source, ZarrSurroundings surroundings)
    : ZarrChunkWriter(metadata, gridRank, source, holdsAll: false), IPiecewise
{
    private readonly AtomicFolder folder = AtomicFolder.Reserve(path, otherFiles, surroundings.CheckReplaceable);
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

    protected override string Folder => adopted ?? folder.Content;

    public void BeginDraft(string draft) => Directory.CreateDirectory(draft);

    public ArrayWriter OpenPiece(string draft, Box piece) => new Piece(this, draft, piece);

    public void Adopt(string draft) => adopted = draft;

    protected override void Finish(CancellationToken cancellation)
    {
        if (adopted is null)
            CopyUntouched(Box.Of(Metadata.Layout.Info.GridSize(GridRank)), cancellation);
        if (Metadata.Shards is { } shards)
            JoinShards(shards, cancellation);
        surroundings.WriteTo(Folder, Metadata, cancellation);
        cancellation.ThrowIfCancellationRequested();
        folder.Commit(adopted);
    }

    protected override void Release() => folder.Dispose();

    private void JoinShards(Sharding shards, CancellationToken cancellation)
    {
        string loose = Directory.CreateDirectory(Path.Combine(Folder, LooseChunks)).FullName;
        foreach (string shard in Directory.EnumerateDirectories(loose, "*", SearchOption.AllDirectories).Where(one => Directory.EnumerateFiles(one).Any()))
        {
            cancellation.ThrowIfCancellationRequested();
            string name = Path.Combine(Folder, Path.GetRelativePath(loose, shard));
            Directory.CreateDirectory(Path.GetDirectoryName(name)!);
            using FileStream target = File.Create(name);
            shards.Write(target, Directory.GetFiles(shard).Select(file => (Entry: int.Parse(Path.GetFileName(file), CultureInfo.InvariantCulture), File: file))
                .Order().Select(chunk => (chunk.Entry, File.ReadAllBytes(chunk.File))));
            target.Flush(flushToDisk: true);
        }

        Directory.Delete(loose, recursive: true);
    }

    private sealed class Piece(ZarrWriter whole, string draft, Box box)
        : ZarrChunkWriter(whole.Metadata, whole.GridRank, whole.Source, holdsAll: true)
    {
        protected override string Folder => draft;

        protected override void Finish(CancellationToken cancellation) => CopyUntouched(box, cancellation);

        /// <summary>The draft is removed by its owner.</summary>
        protected override void Release()
        {
        }
    }
}
