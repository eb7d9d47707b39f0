using Microsoft.Win32.SafeHandles;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Keeps patched chunks in a file each, packed as the array's metadata says.</summary>
/// <param name="metadata">That of the output.</param>
/// <param name="gridRank">How many of the leading axes are the grid.</param>
/// <param name="source">What chunks start as; zeros if there is none.</param>
/// <param name="holdsAll">Whether no chunk is put away before the commit.</param>
internal abstract class ZarrChunkWriter(ZarrMetadata metadata, int gridRank, ZarrFile? source, bool holdsAll)
    : ChunkedWriter(metadata.Layout, gridRank, holdsAll: holdsAll)
{
    private readonly HashSet<long> stored = [];

    protected ZarrMetadata Metadata => metadata;

    protected ZarrFile? Source => source;

    protected int GridRank { get; } = gridRank;

    /// <summary>Where the chunks go.</summary>
    protected abstract string Folder { get; }

    /// <summary>Flushed, or a power cut could leave the array's new name on incomplete content.</summary>
    protected static void WriteDurably(string path, byte[] bytes)
    {
        using SafeFileHandle file = File.OpenHandle(path, FileMode.Create, FileAccess.Write);
        RandomAccess.Write(file, bytes, 0);
        RandomAccess.FlushToDisk(file);
    }

    /// <summary>Packs the chunks that were not patched anew, which spares fetching them again. Missing ones stay missing.</summary>
    protected void CopyUntouched(Box box, CancellationToken cancellation)
    {
        foreach (long chunk in source is null ? [] : metadata.Layout.Cover(GridRank, box).Select(part => part.Chunk))
        {
            cancellation.ThrowIfCancellationRequested();
            if (!stored.Contains(chunk) && source!.Find(chunk) is not null)
                Store(chunk, source.UnpackAsFloats(chunk));
        }
    }

    protected override byte[] Load(long chunk) => stored.Contains(chunk)
        ? ChunkCodec.Unpack(metadata.Packing, File.ReadAllBytes(FileOf(chunk)), metadata.Layout.ChunkBytes)
        : source?.UnpackAsFloats(chunk) ?? new byte[metadata.Layout.ChunkBytes];

    protected override void Store(long chunk, byte[] bytes)
    {
        WriteDurably(FileOf(chunk), ChunkCodec.Pack(metadata.Packing, bytes, metadata.Layout.Info.Type.Bytes));
        stored.Add(chunk);
    }

    private string FileOf(long chunk)
    {
        string folder = Folder, file = Path.Combine(folder, metadata.KeyOf(chunk));
        if (!Directory.Exists(folder))
            throw new DirectoryNotFoundException($"{folder} is gone.");
        Directory.CreateDirectory(Path.GetDirectoryName(file)!);
        return file;
    }
}
