using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The stored numbers of some pages of a TIFF or BigTIFF.</summary>
internal sealed class TiffFile : ChunkedFile
{
    /// <summary>Zstd, which packs tightest, spends four bytes on 128 KiB of one value.</summary>
    private const int LargestRatio = 1 << 15;

    private readonly TiffLayout layout;
    private readonly (long Offset, int Length, TiffCodec Codec)[] places;
    private readonly ByteStore file;

    /// <param name="path">The file.</param>
    /// <param name="layout">That of its pages.</param>
    /// <param name="pages">Their tags.</param>
    /// <param name="blank">GDAL leaves out tiles that hold only nodata, or only zeros if there is no nodata.</param>
    /// <param name="context">The one in which it is opened.</param>
    public TiffFile(
        string path, TiffLayout layout, IReadOnlyList<TiffDirectory> pages, double blank, FileContext context)
        : base(
            path,
            layout.Chunks,
            NumberCodec.ToBytes([blank, .. new double[layout.Chunks.Info.Type.Parts - 1]], layout.Chunks.Info.Type),
            context)
    {
        (TiffTag offsetTag, TiffTag lengthTag) = layout.IsTiled
            ? (TiffTag.TILEOFFSETS, TiffTag.TILEBYTECOUNTS) : (TiffTag.STRIPOFFSETS, TiffTag.STRIPBYTECOUNTS);
        if (pages.FirstOrDefault(page => page.Count(offsetTag) != layout.ChunksPerPage || page.Count(lengthTag) != layout.ChunksPerPage) is { } odd)
            throw BadFile.Corrupt(path, $"it needs {layout.ChunksPerPage:N0} chunks, but places {odd.Count(offsetTag):N0} and sizes {odd.Count(lengthTag):N0}");
        pages[0].CheckRange(0, layout.Chunks.Count);
        (this.layout, places) = (layout, new (long, int, TiffCodec)[layout.Chunks.Count]);
        foreach ((int page, IEnumerable<long> chunks) in layout.ByPage())
        {
            var codec = new TiffCodec(layout, pages[page]);
            foreach ((long chunk, double offset, double length) in chunks.Zip(pages[page].Numbers(offsetTag), pages[page].Numbers(lengthTag)))
            {
                pages[page].CheckRange(offset, length);
                (long needed, bool isPlain) = ((long)layout.RowsOf(chunk) * layout.StoredRowBytes, layout.Compression == Compression.NONE);
                if ((length, offset) != (0, 0) && (length * (isPlain ? 1 : LargestRatio) < needed || length > int.MaxValue / 2))
                    throw BadFile.Corrupt(path, $"its header declares {needed:N0} bytes for a strip or tile that holds {length:N0}");
                places[chunk] = ((long)offset, (int)(isPlain ? Math.Min(needed, length) : length), codec);
            }
        }

        layout.Chunks.CheckNotHollow(path, _ => places.Count(place => place.Length > 0));
        file = context.Store.OpenInput(path);
    }

    /// <summary>For a copy's file name, the tags that each of its pages gets besides those of its layout.</summary>
    public Func<string, IReadOnlyList<KeyValuePair<TiffTag, object>>[]> Tags { get; init; } = _ => [];

    /// <summary>The .aux.xml that a copy gets, if any.</summary>
    public byte[]? Aux { get; init; }

    /// <summary>The level that marks missing pixels, which a restored pixel must not be rounded to.</summary>
    public double? Marker { get; init; }

    public override bool KeepsType => layout.KeepsType;

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        CreateCopy(target, gridRank, mask: null);

    public ArrayWriter CreateCopy(Destination target, int gridRank, ArrayFile? mask)
    {
        target = target.Protecting([Path, .. Companions]);
        IReadOnlyList<KeyValuePair<TiffTag, object>>[] tags = Tags(System.IO.Path.GetFileName(target.Path));
        ArrayWriter writer =
            TiffImage.WithSidecars(target, new TiffWriter(target, layout.OfCopy, gridRank, tags, this, mask), Aux);
        return Info.Type.IsFloat || !KeepsType
            ? writer
            : new MappedWriter(writer, (_, samples, _) => ToLevels(samples), same => same);
    }

    public override void Dispose()
    {
        file.Dispose();
        base.Dispose();
    }

    protected override byte[]? Unpack(long chunk)
    {
        (long offset, int length, TiffCodec codec) = places[chunk];
        var packed = new byte[length];
        file.Fetch(offset, packed);
        try
        {
            return length == 0 ? null : codec.Unpack(packed, layout.RowsOf(chunk));
        }
        catch (InvalidDataException e)
        {
            throw BadFile.Corrupt(Path, $"one of its strips or tiles {e.Message}", e);
        }
    }

    private double[] ToLevels(ReadOnlySpan<double> samples)
    {
        var levels = new double[samples.Length];
        for (int i = 0; i < levels.Length; i++)
            levels[i] = Math.Clamp(Math.Round(samples[i]), 0, Info.White!.Value);
        for (int first = 0, width = Info.Shape[^1]; Marker is { } marker && first < levels.Length; first += width)
        {
            Span<double> pixel = levels.AsSpan(first, width);
            if (Coding.Hides(pixel, marker, Info.Type) && !Coding.Hides(samples.Slice(first, width), marker, Info.Type))
                pixel.Replace(marker, marker == 0 ? 1 : marker - 1);
        }

        return levels;
    }
}
