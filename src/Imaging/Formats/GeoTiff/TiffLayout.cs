using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>
/// How a TIFF stores its pixels. The array is the axes of its pages, rows, columns, and bands or channels if there
/// are several. A chunk is a strip or a tile.
/// </summary>
internal sealed record TiffLayout(ChunkLayout Chunks, TiffStack Stack, bool IsTiled, Compression Compression, Predictor Predictor, bool IsBig)
{
    public const Compression Zstd = (Compression)50000;

    private const int NumbersPerNewTile = 1 << 16, TileStep = 16;

    /// <summary>Plain TIFF ends at 4 GiB, and LZW can make noise half as long again.</summary>
    private const long LargestPlain = 5L << 29;

    private static readonly (SampleFormat Format, SampleType Type)[] Types =
    [
        (SampleFormat.UINT, new(NumberType.UInt8)), (SampleFormat.UINT, new(NumberType.UInt16)),
        (SampleFormat.UINT, new(NumberType.UInt32)), (SampleFormat.UINT, new(NumberType.UInt64)),
        (SampleFormat.INT, new(NumberType.Int8)), (SampleFormat.INT, new(NumberType.Int16)),
        (SampleFormat.INT, new(NumberType.Int32)), (SampleFormat.INT, new(NumberType.Int64)),
        (SampleFormat.IEEEFP, new(NumberType.Float16)), (SampleFormat.IEEEFP, new(NumberType.Float32)), (SampleFormat.IEEEFP, new(NumberType.Float64)),
        (SampleFormat.COMPLEXINT, new(NumberType.Int16, IsComplex: true)), (SampleFormat.COMPLEXINT, new(NumberType.Int32, IsComplex: true)),
        (SampleFormat.COMPLEXIEEEFP, new(NumberType.Float32, IsComplex: true)), (SampleFormat.COMPLEXIEEEFP, new(NumberType.Float64, IsComplex: true)),
    ];

    /// <summary>The tags in which the pages of a stack must agree.</summary>
    public static TiffTag[] Structure { get; } =
    [
        TiffTag.IMAGEWIDTH, TiffTag.IMAGELENGTH, TiffTag.BITSPERSAMPLE, TiffTag.SAMPLEFORMAT, TiffTag.SAMPLESPERPIXEL, TiffTag.COMPRESSION, TiffTag.PREDICTOR,
        TiffTag.PHOTOMETRIC, TiffTag.PLANARCONFIG, TiffTag.TILEWIDTH, TiffTag.TILELENGTH, TiffTag.ROWSPERSTRIP, TiffTag.FILLORDER,
    ];

    /// <summary>Of a stored sample, if that is fewer than its type has.</summary>
    public int? Bits { get; init; }

    public Photometric Photometric { get; init; } = Photometric.MINISBLACK;

    /// <summary>Whether the last band is alpha.</summary>
    public bool HasAlpha { get; init; }

    /// <summary>The file's byte order. The chunks are little-endian once they are unpacked.</summary>
    public bool IsBigEndian { get; init; }

    /// <summary>What the bands behind the colours are, if the file says.</summary>
    public short[] ExtraSamples { get; init; } = [];

    public bool NeedsBig => IsBig || Chunks.Count * Chunks.ChunkBytes > LargestPlain;

    public int RowAxis => Stack.Leading.Length;

    public int Columns => Chunks.ChunkShape[RowAxis + 1];

    public int BandsPerChunk => Chunks.ChunkShape.Length > RowAxis + 2 ? Chunks.ChunkShape[^1] : 1;

    public int ChunksPerPage => (int)(Chunks.Count / Stack.Pages);

    /// <summary>A copy of a picture has its bits, and any other is in floats.</summary>
    public bool KeepsType => Chunks.Info.Type.IsFloat || (Chunks.Info.Hint == ValueHint.Picture && Bits is null);

    /// <summary>
    /// The predictor that suited integers does not suit their floats, and a lossy compression becomes Deflate.
    /// </summary>
    public TiffLayout OfCopy => this with
    {
        Chunks = KeepsType ? Chunks : Chunks.AsFloat,
        Bits = null,
        Compression =
            Compression is Compression.NONE or Compression.LZW or Compression.DEFLATE or Compression.PACKBITS or Zstd
            ? Compression : Compression.ADOBE_DEFLATE,
        Predictor = KeepsType && !Chunks.Info.Type.IsComplex ? Predictor : Predictor.NONE,
        Photometric = Photometric switch { Photometric.YCBCR => Photometric.RGB, Photometric.PALETTE => Photometric.MINISBLACK, var same => same },
    };

    private int Bands => Stack.Channels == 1 && Chunks.ChunkShape.Length > RowAxis + 2 ? Chunks.Info.Shape[^1] : 1;

    public static TiffLayout Read(string path, TiffDirectory tags, TiffStack stack)
    {
        (var compression, var photometric) = ((Compression)tags.Get(TiffTag.COMPRESSION, 1), (Photometric)tags.Get(TiffTag.PHOTOMETRIC, 1));
        if (!TiffCodec.Knows(compression))
        {
            string name = (int)compression switch { 34887 => "LERC", 34925 => "LZMA", 50001 => "WEBP", 50002 or 52546 => "JXL", _ => $"{compression}" };
            throw Unsupported(path, $"the compression {name}", "-co COMPRESS=DEFLATE");
        }

        if (photometric > Photometric.MASK && !(photometric == Photometric.YCBCR && compression == Compression.JPEG))
            throw Unsupported(path, $"the PhotometricInterpretation {photometric}", "-co PHOTOMETRIC=RGB");
        (long bits, var format) = (tags.Get(TiffTag.BITSPERSAMPLE, 1), (SampleFormat)tags.Get(TiffTag.SAMPLEFORMAT, 1));
        bool isPacked = format == SampleFormat.UINT && bits is > 0 and < 16 and not 8;
        int found = Array.FindIndex(Types, entry => entry.Format == format && 8 * entry.Type.Bytes == (isPacked ? (bits + 7) / 8 * 8 : bits));
        bool Varies(TiffTag tag) => tags.Count(tag) > ushort.MaxValue || tags.Numbers(tag).Distinct().Count() > 1;
        if (found < 0 || Varies(TiffTag.BITSPERSAMPLE) || Varies(TiffTag.SAMPLEFORMAT) || (compression == Compression.JPEG && bits != 8))
            throw Unsupported(path, $"{bits}-bit samples of format {format}, or bands of several types", "-ot Float32");
        var predictor = compression is Compression.LZW or Compression.DEFLATE or Compression.ADOBE_DEFLATE or Zstd
            ? (Predictor)tags.Get(TiffTag.PREDICTOR, 1) : Predictor.NONE;
        if (predictor != Predictor.NONE && (predictor is not (Predictor.HORIZONTAL or Predictor.FLOATINGPOINT) || isPacked || bits > 64))
            throw Unsupported(path, $"predictor {(int)predictor} on {bits}-bit samples", "-co COMPRESS=DEFLATE");
        long rows = tags.Get(TiffTag.IMAGELENGTH), columns = tags.Get(TiffTag.IMAGEWIDTH), bands = tags.Get(TiffTag.SAMPLESPERPIXEL, 1);
        if (tags.Get(TiffTag.IMAGEDEPTH, 1) != 1 || (bands > 1 && stack.Channels > 1) || bands > ushort.MaxValue)
            throw BadFile.Unsupported(path, "ImageDepth, or channels that have several bands", "Save it as a stack of pages.");

        bool tiled = tags.Has(TiffTag.TILEWIDTH), separate = tags.Get(TiffTag.PLANARCONFIG) == (int)PlanarConfig.SEPARATE;
        long[] shape = [.. stack.Leading.Select(axis => axis.Length), rows, columns, bands * stack.Channels];
        long[] chunk =
        [
            .. stack.Leading.Select(_ => 1),
            tiled ? tags.Get(TiffTag.TILELENGTH) : Math.Min(rows, tags.Get(TiffTag.ROWSPERSTRIP, rows)),
            tiled ? tags.Get(TiffTag.TILEWIDTH) : columns,
            separate ? 1 : bands,
        ];
        Range axes = ..^(shape[^1] == 1 ? 1 : 0);
        var info = new ArrayInfo(StridedLayout.CheckShape(path, shape[axes]), Types[found].Type)
        {
            GridRank = stack.Leading.Length <= 1 ? stack.Leading.Length + 2 : null,
            Axes = stack.AxesWith(bands > 1, separate),
            Spacing = stack.Spacing is [var depth, var down, var across]
                ? [.. stack.Leading.Select(one => one.Axis.Name == "z" ? depth : down), down, across]
                : null,
            Unit = stack.Unit,
            White = isPacked ? (1 << (int)bits) - 1 : null,
        };
        short[] extras = tags.Count(TiffTag.EXTRASAMPLES) < bands
            ? [.. tags.Numbers(TiffTag.EXTRASAMPLES).Select(kind => (short)kind)]
            : [];
        return new TiffLayout(ChunkLayout.Checked(path, info, StridedLayout.CheckShape(path, chunk[axes])), stack, tiled, compression, predictor, tags.IsBig)
        {
            Bits = isPacked ? (int)bits : null,
            Photometric = photometric,
            IsBigEndian = tags.IsBigEndian,
            ExtraSamples = extras,

            // tifffile calls the fourth component of any array alpha, and the first three red, green and blue.
            HasAlpha =
                extras is [.., 1 or 2] && (photometric != Photometric.RGB || (info.White is not null && bands == 4)
                || (GeoTags.All.Any(tags.Has) && !TiffDescription.TellsOfPages(tags))),
        };
    }

    /// <summary>Deflate in tiles. The value's axes become bands, and the first axis of a volume pages.</summary>
    public static TiffLayout Compose(string path, ArrayInfo info)
    {
        int rank = info.GridRank!.Value, bands = info.SamplesPerVoxel(rank) / info.Type.Parts;
        Int3 size = info.GridSize(rank);
        int[] grid = size.Z > 1 && size.X > 1 ? [size.X, size.Y, size.Z] : size.Z > 1 ? [size.Y, size.Z] : [size.X, size.Y], value = bands > 1 ? [bands] : [];
        if (bands > short.MaxValue || (grid.Length == 3 && size.X > short.MaxValue))
            throw new InputException($"{path} cannot hold the shape {info.ShapeText}: it would have too many bands or pages. Write .zarr, .nii or .npy.");
        int side = Math.Max(1, (int)Math.Sqrt(NumbersPerNewTile / bands) / TileStep) * TileStep;
        int Fitted(int length) => Math.Min(side, (length - 1) / TileStep * TileStep + TileStep);
        double[]? steps = info.Spacing is { } own && Array.TrueForAll(own, step => step is > 1e-9 and < 1e9) ? [.. own, 1, 1] : null;
        TiffStack stack = TiffStack.Of([('Z', grid.Length == 3 ? size.X : 1)]) with
        {
            Spacing = steps is null ? null : size.Z > 1 ? steps[..3] : [1, steps[0], steps[1]],
            Unit = info.Unit,
        };
        ArrayInfo stored = info with { Shape = [.. grid, .. value], GridRank = grid.Length, Type = info.Type with { BigEndian = false } };
        var tiles = ChunkLayout.Checked(path, stored, [.. grid[..^2].Select(_ => 1), Fitted(grid[^2]), Fitted(grid[^1]), .. value]);
        return new TiffLayout(tiles, stack, IsTiled: true, Compression.ADOBE_DEFLATE, Predictor.NONE, IsBig: false)
        {
            Photometric = info.Hint == ValueHint.Picture && bands == 3 ? Photometric.RGB : Photometric.MINISBLACK,
        };
    }

    /// <summary>For each page, its chunks in TIFF's order, which counts separate bands slowest.</summary>
    public IEnumerable<(int Page, IEnumerable<long> Chunks)> ByPage()
    {
        int planes = Chunks.ChunkShape.Length > RowAxis + 2 ? Chunks.CountAlong(RowAxis + 2) : 1;
        long each = Chunks.Count / Stack.Slices / planes;
        return
            from slice in Enumerable.Range(0, Stack.Slices)
            from channel in Enumerable.Range(0, Stack.Channels)
            select (Stack.PageOf(slice, channel),
                Enumerable.Range(0, ChunksPerPage).Select(number => (slice * each + number % each) * planes + number / each + channel));
    }

    /// <summary>The last strip ends with the image; tiles are padded.</summary>
    public int RowsOf(long chunk) => Chunks.ChunkShape[RowAxis] is var rows && IsTiled
        ? rows : Math.Min(rows, Chunks.Info.Shape[RowAxis] - Chunks.PlaceOf(chunk)[RowAxis] * rows);

    public int StoredRowBytes => (int)(((long)Columns * BandsPerChunk * (Bits ?? 8 * Chunks.Info.Type.Bytes) + 7) / 8);

    /// <summary>The tags that state it.</summary>
    public IEnumerable<KeyValuePair<TiffTag, object>> Tags()
    {
        (int[] shape, SampleType type) = Chunks.Info;
        short[] EachBand(int value) => [.. Enumerable.Repeat((short)value, Bands)];
        uint[] Length(int value) => [(uint)value];
        int extra = Bands - (Photometric == Photometric.RGB ? 3 : 1);
        (TiffTag Tag, object? Value)[] all =
        [
            (TiffTag.IMAGELENGTH, Length(shape[RowAxis])),
            (TiffTag.IMAGEWIDTH, Length(shape[RowAxis + 1])),
            (TiffTag.SAMPLESPERPIXEL, Bands),
            (TiffTag.BITSPERSAMPLE, EachBand(Bits ?? 8 * type.Bytes)),
            (TiffTag.SAMPLEFORMAT, EachBand((int)Types.First(entry => entry.Type == type).Format)),
            (TiffTag.PHOTOMETRIC, Photometric),
            (TiffTag.PLANARCONFIG, BandsPerChunk < Bands ? PlanarConfig.SEPARATE : PlanarConfig.CONTIG),
            (TiffTag.COMPRESSION, Compression),
            (IsTiled ? TiffTag.TILELENGTH : TiffTag.ROWSPERSTRIP, Length(Chunks.ChunkShape[RowAxis])),
            (TiffTag.TILEWIDTH, IsTiled ? Length(Columns) : null),
            (TiffTag.EXTRASAMPLES, extra <= 0 ? null : ExtraSamples.Length == extra ? ExtraSamples : new short[extra]),
            (TiffTag.PREDICTOR, Predictor == Predictor.NONE ? null : Predictor),
        ];
        return all.Where(one => one.Value is not null).Select(one => KeyValuePair.Create(one.Tag, one.Value!));
    }

    private static InputException Unsupported(string path, string what, string options) =>
        BadFile.Unsupported(path, what, $"Convert it with gdal_translate {options}.");
}
