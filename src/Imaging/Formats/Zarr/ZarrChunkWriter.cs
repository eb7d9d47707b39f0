using Microsoft.Win32.SafeHandles;
using Tessera.Imaging.Formats.Chunks;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Keeps patched chunks in a file each, packed as the array's metadata says.</summary>
/// <param name="metadata">That of the output.</param>
/// <param name="gridRank">How many of the leading axes are the grid.</param>
/// <param name="source">What chunks start as; zeros if there is none.</param>
internal abstract class ZarrChunkWriter(ZarrMetadata metadata, int gridRank, ZarrFile? source) : ChunkedWriter(metadata.Layout, gridRank)
{
    protected ZarrMetadata Metadata => metadata;

    protected ZarrFile? Source => source;

    /// <summary>Flushed, or a power cut could leave the array's new name on incomplete content.</summary>
    protected static void WriteDurably(string path, byte[] bytes)
    {
        using SafeFileHandle file = File.OpenHandle(path, FileMode.Create, FileAccess.Write);
        RandomAccess.Write(file, bytes, 0);
        RandomAccess.FlushToDisk(file);
    }

    protected abstract string FileOf(long chunk);

    protected override byte[] Load(long chunk) => FileOf(chunk) is var file && File.Exists(file)
        ? ChunkCodec.Unpack(metadata.Packing, File.ReadAllBytes(file), metadata.Layout.ChunkBytes)
        : source?.UnpackAsFloats(chunk) ?? new byte[metadata.Layout.ChunkBytes];

    protected override void Store(long chunk, byte[] bytes) =>
        WriteDurably(FileOf(chunk), ChunkCodec.Pack(metadata.Packing, bytes, metadata.Layout.Info.Type.Bytes));
}
