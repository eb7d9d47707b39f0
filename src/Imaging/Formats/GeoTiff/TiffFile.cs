using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The first image of a TIFF or BigTIFF.</summary>
internal sealed class TiffFile : ChunkedFile
{
    /// <summary>LZW, which packs tightest, spends twelve bits on fewer than 4096 bytes.</summary>
    private const int LargestRatio = 2731;

    private readonly TiffLayout layout;
    private readonly double[] storedBytes;
    private readonly Tiff tiff;
    private readonly Lock gate = new();

    private TiffFile(string path, TiffLayout layout, double[] storedBytes)
        : base(path, layout.Chunks, Blank(layout.Chunks.Info), NoDataOf(layout.Chunks.Info))
    {
        (this.layout, this.storedBytes) = (layout, storedBytes);
        FileStream stream = File.OpenRead(path);
        try
        {
            // "c" keeps the strips as the file has them.
            tiff = Guarded(() => LibTiff.Open(stream, "rc"));
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }

    public static ArrayFile Open(string path)
    {
        using FileStore file = FileStore.OpenInput(path);
        var tags = new TiffDirectory(path, file);
        var layout = TiffLayout.Read(path, tags);
        double[] offsets = tags.Numbers(layout.IsTiled ? TiffTag.TILEOFFSETS : TiffTag.STRIPOFFSETS);
        double[] lengths = tags.Numbers(layout.IsTiled ? TiffTag.TILEBYTECOUNTS : TiffTag.STRIPBYTECOUNTS);
        if (offsets.Length != layout.Chunks.Count || lengths.Length != offsets.Length)
            throw BadFile.Corrupt(path, $"it needs {layout.Chunks.Count:N0} chunks, but places {offsets.Length:N0} and sizes {lengths.Length:N0}");
        for (int chunk = 0; chunk < offsets.Length; chunk++)
        {
            int number = layout.NumberOf(chunk), needed = layout.BytesOf(chunk);
            tags.CheckRange(offsets[number], lengths[number]);
            bool isSparse = lengths[number] == 0 && offsets[number] == 0;
            if (!isSparse && lengths[number] * (layout.Compression == Compression.NONE ? 1 : LargestRatio) < needed)
                throw BadFile.Corrupt(path, $"its header declares {needed:N0} bytes for strip or tile {number}, which holds {lengths[number]:N0}");
        }
        return new TiffFile(path, layout, lengths);
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles) =>
        new TiffWriter(path, otherFiles, TiffLayout.Compose(path, info), source: null);

    public static NoData? NoDataOf(ArrayInfo info) =>
        GeoTags.Of(info)?.NoData is { } value && !double.IsNaN(value) ? new NoData(value, info.Type) : null;

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        new TiffWriter(target, [Path, .. otherFiles], layout.AsFloat, this);

    public override void Dispose()
    {
        lock (gate)
            tiff.Dispose();
        base.Dispose();
    }

    protected override byte[]? Unpack(long chunk)
    {
        int number = layout.NumberOf(chunk), length = layout.BytesOf(chunk);
        if (storedBytes[number] == 0)
            return null;
        var bytes = new byte[Layout.ChunkBytes];
        lock (gate)
        {
            return Guarded(() =>
            {
                LibTiff.Check(length == (layout.IsTiled ? tiff.ReadEncodedTile(number, bytes, 0, length) : tiff.ReadEncodedStrip(number, bytes, 0, length)));
                return bytes;
            });
        }
    }

    /// <summary>GDAL leaves out tiles that hold only nodata, or only zeros if there is no nodata.</summary>
    private static byte[] Blank(ArrayInfo info)
    {
        var element = new byte[info.Type.Bytes];
        NumberCodec.For(info.Type).Store(GeoTags.Of(info)?.NoData ?? 0, element);
        return element;
    }

    /// <summary>On corrupt files LibTiff also runs into exceptions of every kind.</summary>
    private T Guarded<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is not OutOfMemoryException)
        {
            throw BadFile.Corrupt(Path, e is IOException ? $"it cannot be decoded ({e.Message})" : "it cannot be decoded", e);
        }
    }
}
