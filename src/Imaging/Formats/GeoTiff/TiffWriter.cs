using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>
/// Writes the chunks of all pages in a row, as ImageJ expects them, and then the pages' directories. It writes those
/// itself, because LibTiff cannot pass on a tag that it does not know.
/// </summary>
internal sealed class TiffWriter : ScratchChunkWriter
{
    private const int HeaderBytes = 16;

    private readonly TiffLayout layout;
    private readonly IReadOnlyList<KeyValuePair<TiffTag, object>>[] tags;
    private readonly ArrayFile? mask;

    /// <param name="destination">Where it will appear.</param>
    /// <param name="layout">The layout of the file's pages.</param>
    /// <param name="gridRank">How many of the leading axes are the grid.</param>
    /// <param name="tags">The tags of the first pages, besides the layout's. Of two alike, the later counts.</param>
    /// <param name="source">What chunks start as; zeros if there is none.</param>
    /// <param name="mask">Zero where a pixel has no data. It is disposed of with this.</param>
    public TiffWriter(
        Destination destination,
        TiffLayout layout,
        int gridRank,
        IReadOnlyList<KeyValuePair<TiffTag, object>>[] tags,
        ChunkedFile? source = null,
        ArrayFile? mask = null)
        : base(
            destination,
            layout.Chunks,
            gridRank,
            source,
            layout.Compression == Compression.NONE ? layout.Chunks.Info.PlainBytes : 0) =>
        (this.layout, this.tags, this.mask) = (layout, tags, mask);

    private int WordBytes => layout.NeedsBig ? sizeof(long) : sizeof(uint);

    protected override void WriteFile(CancellationToken cancellation)
    {
        Target.Position = HeaderBytes;
        List<IEnumerable<KeyValuePair<TiffTag, object>>> pages =
        [
            .. layout.ByPage().OrderBy(page => page.Page).Select(page => (tags.ElementAtOrDefault(page.Page) ?? [])
                .Concat(WriteChunks(layout, page.Chunks.Select(chunk => (chunk, Load(chunk))), cancellation))),
        ];
        if (mask is not null)
            pages.Add(WriteMask(mask, cancellation));

        // Each directory ends with the offset of the next, and the header with that of the first.
        long link = WordBytes;
        foreach (IEnumerable<KeyValuePair<TiffTag, object>> page in pages)
        {
            (long start, long end) = (WriteDirectory(page), Target.Position);
            Target.Position = link;
            Put(start, WordBytes);
            (Target.Position, link) = (end, end - WordBytes);
        }

        Target.Position = 0;
        Target.Write(layout.IsBigEndian ? "MM"u8 : "II"u8);
        foreach (int number in layout.NeedsBig ? (int[])[43, sizeof(long), 0] : [42])
            Put(number, sizeof(short));
    }

    protected override void Release()
    {
        mask?.Dispose();
        base.Release();
    }

    private byte[] Encoded(long number, int size)
    {
        NumberType type = size switch { 2 => NumberType.UInt16, 4 => NumberType.UInt32, _ => NumberType.UInt64 };
        return NumberCodec.ToBytes([number], new SampleType(type, BigEndian: layout.IsBigEndian));
    }

    private void Put(long number, int size) => Target.Write(Encoded(number, size));

    /// <summary>Returns the tags that describe the chunks.</summary>
    private KeyValuePair<TiffTag, object>[] WriteChunks(
        TiffLayout page, IEnumerable<(long Chunk, byte[] Bytes)> chunks, CancellationToken cancellation)
    {
        (List<long> offsets, List<long> lengths) = ([], []);
        foreach ((long chunk, byte[] bytes) in chunks)
        {
            cancellation.ThrowIfCancellationRequested();
            offsets.Add(Target.Position);
            Target.Write(TiffPacking.Pack(page, bytes, page.RowsOf(chunk)));
            lengths.Add(Target.Position - offsets[^1]);
        }

        return
        [
            .. page.Tags(),
            new(page.IsTiled ? TiffTag.TILEOFFSETS : TiffTag.STRIPOFFSETS, Words(offsets)),
            new(page.IsTiled ? TiffTag.TILEBYTECOUNTS : TiffTag.STRIPBYTECOUNTS, Words(lengths)),
        ];
    }

    private object Words(List<long> numbers) =>
        layout.NeedsBig ? numbers.ToArray() : numbers.Select(number => checked((uint)number)).ToArray();

    /// <summary>
    /// Writes the values that are too long for their entries, and then the entries. Returns where those begin.
    /// </summary>
    private long WriteDirectory(IEnumerable<KeyValuePair<TiffTag, object>> all)
    {
        long Aligned()
        {
            Target.Write(new byte[Target.Position % 2]);
            return Target.Position;
        }

        List<byte> entries = [];
        KeyValuePair<TiffTag, object>[] own = [.. all.Reverse().DistinctBy(tag => tag.Key).OrderBy(tag => tag.Key)];
        foreach ((TiffTag tag, object value) in own)
        {
            var field = TiffField.Of(
                value is KeyValuePair<TiffTag, object>[] inner ? Words([WriteDirectory(inner)]) : value,
                layout.IsBigEndian);
            byte[] place = field.Bytes.Length <= WordBytes ? field.Bytes : Encoded(Aligned(), WordBytes);
            if (field.Bytes.Length > WordBytes)
                Target.Write(field.Bytes);
            entries.AddRange(
                [.. Encoded((int)tag, 2), .. Encoded((int)field.Type, 2), .. Encoded(field.Count, WordBytes)]);
            entries.AddRange([.. place, .. new byte[WordBytes - place.Length]]);
        }

        long start = Aligned();
        Target.Write(
        [
            .. Encoded(own.Length, layout.NeedsBig ? sizeof(long) : sizeof(short)), .. entries, .. new byte[WordBytes],
        ]);
        return start;
    }

    /// <summary>One bit for each pixel, cut as the image is.</summary>
    private KeyValuePair<TiffTag, object>[] WriteMask(ArrayFile shown, CancellationToken cancellation)
    {
        var info = new ArrayInfo(shown.Info.Shape, new SampleType(NumberType.UInt8));
        var chunks = ChunkLayout.Checked(Destination.Path, info, layout.Chunks.ChunkShape[..2]);
        var bits = new TiffLayout(
            chunks, TiffStack.OnePage, layout.IsTiled, Compression.ADOBE_DEFLATE, Predictor.NONE, layout.IsBig)
        {
            Bits = 1,
            Photometric = Photometric.MASK,
        };
        var tiling = new Tiling(info.GridSize(2), new Int3(bits.Chunks.ChunkShape[0], bits.Columns, 1));
        byte[] Pack(Box box)
        {
            (var bytes, double[] flags) = (new byte[tiling.TileSize.X * bits.StoredRowBytes], shown.Read(2, box));
            foreach (Int3 p in Box.Of(box.Size))
                bytes[p.X * bits.StoredRowBytes + p.Y / 8] |= (byte)(flags[p.X * box.Size.Y + p.Y] == 0 ? 0 : 0x80 >> p.Y % 8);
            return bytes;
        }

        IEnumerable<(long, byte[])> packed = Enumerable.Range(0, tiling.Count).Select(tile => ((long)tile, Pack(tiling[tile])));
        return [new(TiffTag.SUBFILETYPE, new[] { (uint)FileType.MASK }), .. WriteChunks(bits, packed, cancellation)];
    }
}
