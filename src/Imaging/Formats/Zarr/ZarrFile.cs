using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>The stored numbers of a Zarr array. It keeps no file open.</summary>
/// <param name="path">The store, from which the metadata's folder counts.</param>
/// <param name="metadata">The array's.</param>
/// <param name="surroundings">What a copy holds besides the chunks.</param>
/// <param name="context">The one in which it was opened.</param>
internal sealed class ZarrFile(string path, ZarrMetadata metadata, ZarrSurroundings surroundings, FileContext context)
    : ChunkedFile(path, metadata.Layout, metadata.Fill, context)
{
    private const long IndexBytesKept = 8 << 20;

    /// <summary>Of the shards that were read last.</summary>
    private readonly Dictionary<string, byte[]> indices = [];

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        new ZarrWriter(target.Protecting([Path, .. Companions]), metadata.AsFloat(Path), gridRank, this, surroundings);

    public bool Has(long chunk) => metadata.Shards is null ? Exists(FileOf(chunk)) : WithPacked(chunk, (_, _, _) => []) is not null;

    protected override byte[]? Unpack(long chunk) => WithPacked(chunk, (file, offset, length) =>
    {
        ChunkCodec.CheckSize(metadata.Packing, length - (metadata.IsSealed ? sizeof(uint) : 0), Layout.ChunkBytes);
        var packed = new byte[length];
        file.Fetch(offset, packed);
        return metadata.Unpack(packed);
    });

    private string FileOf(long chunk) => System.IO.Path.Combine(Path, metadata.KeyOf(chunk));

    /// <summary>One that merely cannot be reached must not pass for the fill value.</summary>
    private bool Exists(string file)
    {
        try
        {
            if (Context.Store.Find(file) is not null)
                return true;
            return Context.Store.Find(Path) is { IsFolder: true }
                ? false
                : throw new DirectoryNotFoundException($"{Path} is gone.");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{file} cannot be read: {e.Message}\nCheck that all of the array is there and that you may read it.", e);
        }
    }

    /// <summary>Null if the chunk is missing.</summary>
    private byte[]? WithPacked(long chunk, Func<ByteStore, long, long, byte[]> use)
    {
        string name = FileOf(chunk);
        if (!Exists(name))
            return null;
        using ByteStore file = Context.Store.OpenInput(name);
        try
        {
            (long, long)? place = metadata.Shards is { } shards
                ? Sharding.Find(IndexOf(name, file, shards), shards.Locate(metadata.PlaceOf(chunk)).Entry, file.Length) : (0, file.Length);
            return place is var (offset, length) ? use(file, offset, length) : null;
        }
        catch (InvalidDataException e)
        {
            throw BadFile.Corrupt(Path, $"its chunk {metadata.KeyOf(chunk)} {e.Message}", e);
        }
    }

    private byte[] IndexOf(string name, ByteStore file, Sharding shards)
    {
        lock (indices)
        {
            if (indices.TryGetValue(name, out byte[]? known))
                return known;
            byte[] index = shards.ReadIndex(file);
            if ((long)indices.Count * (index.Length + 256) > IndexBytesKept)
                indices.Clear();
            return indices[name] = index;
        }
    }
}
