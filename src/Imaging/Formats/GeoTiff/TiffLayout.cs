using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>
/// How a TIFF stores its pixels. The array is slices if there are several, rows, columns, and bands or channels if there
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

    public string WriteMode => IsBig || Chunks.Count * Chunks.ChunkBytes > LargestPlain ? "w8" : "w";

    public int RowAxis => Stack.Slices > 1 ? 1 : 0;

    public int Columns => Chunks.ChunkShape[RowAxis + 1];

    public int BandsPerChunk => Chunks.ChunkShape.Length > RowAxis + 2 ? Chunks.ChunkShape[^1] : 1;

    public int ChunksPerPage => (int)(Chunks.Count / Stack.Pages);

    /// <summary>That of a copy. The predictor that suited integers does not suit their floats, and what LibTiff cannot pack becomes Deflate.</summary>
    public TiffLayout AsFloat => this with
    {
        Chunks = Chunks.AsFloat,
        Stack = Stack with { HasSlicesFastest = false },
        Bits = null,
        Compression = Compression is Compression.NONE or Compression.LZW or Compression.DEFLATE or Compression.PACKBITS
            ? Compression : Compression.ADOBE_DEFLATE,
        Predictor = Chunks.Info.Type.IsFloat && (Predictor != Predictor.HORIZONTAL || Chunks.Info.Type.Bytes == 4) ? Predictor : Predictor.NONE,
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
        long[] shape = [stack.Slices, rows, columns, bands * stack.Channels], chunk = tiled
            ? [1, tags.Get(TiffTag.TILELENGTH), tags.Get(TiffTag.TILEWIDTH), separate ? 1 : bands]
            : [1, Math.Min(rows, tags.Get(TiffTag.ROWSPERSTRIP, rows)), columns, separate ? 1 : bands];
        Range axes = (stack.Slices > 1 ? 0 : 1)..(shape[3] == 1 ? 3 : 4);
        var info = new ArrayInfo(StridedLayout.CheckShape(path, shape[axes]), Types[found].Type)
        {
            GridRank = 3 - axes.Start.Value,
            Spacing = stack.Spacing?[axes.Start..],
            Unit = stack.Unit,
            White = isPacked ? (1 << (int)bits) - 1 : null,
        };
        return new TiffLayout(ChunkLayout.Checked(path, info, StridedLayout.CheckShape(path, chunk[axes])), stack, tiled, compression, predictor, tags.IsBig)
        {
            Bits = isPacked ? (int)bits : null,
            Photometric = photometric,

            // Some writers call the fourth component of any array alpha.
            HasAlpha = info.White is not null && bands is 2 or 4 && tags.Count(TiffTag.EXTRASAMPLES) == 1 && tags.Get(TiffTag.EXTRASAMPLES) is 1 or 2,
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
        var stack = new TiffStack(grid.Length == 3 ? size.X : 1, 1)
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

    public void WriteTo(Tiff tiff)
    {
        void Set(TiffTag tag, params object[] value) => LibTiff.Check(tiff.SetField(tag, value));

        (int[] shape, SampleType type) = Chunks.Info;
        Set(TiffTag.IMAGELENGTH, shape[RowAxis]);
        Set(TiffTag.IMAGEWIDTH, shape[RowAxis + 1]);
        Set(TiffTag.SAMPLESPERPIXEL, Bands);
        Set(TiffTag.BITSPERSAMPLE, Bits ?? 8 * type.Bytes);
        Set(TiffTag.SAMPLEFORMAT, Types.First(entry => entry.Type == type).Format);
        Set(TiffTag.PHOTOMETRIC, Photometric);
        Set(TiffTag.PLANARCONFIG, BandsPerChunk < Bands ? PlanarConfig.SEPARATE : PlanarConfig.CONTIG);
        Set(TiffTag.COMPRESSION, Compression);
        Set(IsTiled ? TiffTag.TILELENGTH : TiffTag.ROWSPERSTRIP, Chunks.ChunkShape[RowAxis]);
        if (IsTiled)
            Set(TiffTag.TILEWIDTH, Columns);
        if (Bands - (Photometric == Photometric.RGB ? 3 : 1) is > 0 and var extra)
            Set(TiffTag.EXTRASAMPLES, extra, HasAlpha ? [(short)ExtraSample.UNASSALPHA] : new short[extra]);
        if (Predictor != Predictor.NONE)
            Set(TiffTag.PREDICTOR, Predictor);
    }

    private static InputException Unsupported(string path, string what, string options) =>
        BadFile.Unsupported(path, what, $"Convert it with gdal_translate {options}.");
}
