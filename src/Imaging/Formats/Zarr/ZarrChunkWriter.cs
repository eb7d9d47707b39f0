using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Keeps patched chunks in a file each, packed as the array's metadata says.</summary>
/// <param name="metadata">That of the output.</param>
/// <param name="gridRank">How many of the leading axes are the grid.</param>
/// <param name="source">What chunks start as; zeros if there is none.</param>
/// <param name="context">The destination's.</param>
/// <param name="holdsAll">Whether no chunk is put away before the commit.</param>
internal abstract class ZarrChunkWriter(
    ZarrMetadata metadata, int gridRank, ZarrFile? source, FileContext context, bool holdsAll)
    : ChunkedWriter(metadata.Layout, gridRank, context, holdsAll)
{
    /// <summary>Where the chunks of a sharded array wait until all are there.</summary>
    protected const string LooseChunks = ".chunks";

    private readonly HashSet<long> stored = [];
    private readonly HashSet<string> madeFolders = [];

    protected ZarrMetadata Metadata => metadata;

    protected ZarrFile? Source => source;

    protected FileContext Context { get; } = context;

    protected int GridRank { get; } = gridRank;

    /// <summary>That of the store.</summary>
    protected abstract string Folder { get; }

    /// <summary>
    /// Packs the chunks that were not patched anew, which spares fetching them again. Missing ones stay missing, and those of a new array are zeros.
    /// </summary>
    protected void CopyUntouched(Box box, CancellationToken cancellation)
    {
        foreach (long chunk in metadata.Layout.Cover(GridRank, box).Select(part => part.Chunk))
        {
            cancellation.ThrowIfCancellationRequested();
            if (!stored.Contains(chunk) && source?.Has(chunk) != false)
                Store(chunk, Load(chunk));
        }
    }

    protected override byte[] Load(long chunk) => stored.Contains(chunk)
        ? metadata.Unpack(Context.Store.ReadAll(FileOf(chunk)))
        : source?.UnpackInCopy(chunk) ?? new byte[metadata.Layout.ChunkBytes];

    protected override void Store(long chunk, byte[] bytes)
    {
        Context.Store.WriteDurably(FileOf(chunk), metadata.Pack(bytes));
        stored.Add(chunk);
    }

    private string FileOf(long chunk)
    {
        string folder = Folder;
        string key = metadata.Shards is null
            ? metadata.KeyOf(chunk)
            : $"{LooseChunks}/{metadata.KeyOf(chunk)}/{metadata.Shards.Locate(metadata.PlaceOf(chunk)).Entry}";
        string file = Path.Combine(folder, key), parent = Path.GetDirectoryName(file)!;
        if (madeFolders.Contains(parent))
            return file;

        // Creating the chunk's folder must not bring back a draft that its owner has removed.
        if (Context.Store.Find(folder) is not { IsFolder: true })
            throw new DirectoryNotFoundException($"{folder} is gone.");
        if (key.Contains('/', StringComparison.Ordinal))
            Context.Store.CreateFolder(parent);
        madeFolders.Add(parent);
        return file;
    }
}
