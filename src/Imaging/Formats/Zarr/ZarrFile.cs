using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>A Zarr array. It keeps no file open.</summary>
internal sealed class ZarrFile(string path, ZarrMetadata metadata) : ChunkedFile(path, metadata.Layout, metadata.Fill)
{
    public ZarrMetadata Metadata => metadata;

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        new ZarrWriter(ZarrStore.Reserve(target, [Path, .. otherFiles]), metadata.AsFloat(Path), gridRank, this);

    /// <summary>The file of a chunk, or null if it has none. One that merely cannot be reached must not pass for the fill value.</summary>
    public string? Find(long chunk)
    {
        string file = System.IO.Path.Combine(Path, metadata.KeyOf(chunk));
        try
        {
            _ = File.GetAttributes(file);
            return file;
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException && Directory.Exists(Path))
        {
            return null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{file} cannot be read: {e.Message}\nCheck that all of the array is there and that you may read it.", e);
        }
    }



    protected override byte[]? Unpack(long chunk)
    {
        if (Find(chunk) is not { } name)
            return null;
        using FileStore file = FileStore.OpenInput(name);
        try
        {
            ChunkCodec.CheckSize(metadata.Packing, file.Length, Layout.ChunkBytes);
            var packed = new byte[file.Length];
            file.Fetch(0, packed);
            return ChunkCodec.Unpack(metadata.Packing, packed, Layout.ChunkBytes);
        }
        catch (InvalidDataException e)
        {
            throw BadFile.Corrupt(Path, $"its chunk {metadata.KeyOf(chunk)} {e.Message}", e);
        }
        catch (NotSupportedException e)
        {
            throw ZarrMetadata.Unsupported(Path, e);
        }
    }
}
