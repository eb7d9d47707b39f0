using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>A packed strip cannot grow in place, so patched chunks wait unpacked in scratch space and the file is written at the end.</summary>
/// <param name="destination">Where it will appear.</param>
/// <param name="layout">That of its pages.</param>
/// <param name="tags">For its first page.</param>
/// <param name="source">What chunks start as; zeros if there is none.</param>
/// <param name="mask">Zero where a pixel has no data. It is disposed of with this.</param>
internal sealed class TiffWriter(
    Destination destination, TiffLayout layout, IReadOnlyList<KeyValuePair<TiffTag, object>> tags,
    TiffFile? source = null, ArrayFile? mask = null)
    : ChunkedWriter(layout.Chunks, layout.Chunks.Info.GridRank!.Value, destination.Context)
{
    private readonly AtomicFile file = Reserve(destination, layout);
    private readonly int chunkBytes = layout.Chunks.ChunkBytes;
    private readonly HashSet<long> patched = [];
    private ByteStore? scratch;

    protected override byte[] Load(long chunk) => patched.Contains(chunk)
        ? scratch!.Fetch(chunk * chunkBytes, new byte[chunkBytes]).ToArray()
        : source?.UnpackAsFloats(chunk) ?? new byte[chunkBytes];

    protected override void Store(long chunk, byte[] bytes)
    {
        scratch ??= file.TakeScratch(layout.Chunks.Count * chunkBytes, destination.Context);
        scratch.Write(chunk * chunkBytes, bytes);
        patched.Add(chunk);
    }

    protected override void Finish(CancellationToken cancellation)
    {
        file.WriteWith(stream =>
        {
            using Tiff tiff = LibTiff.Open(stream, layout.WriteMode);
            foreach ((int page, IEnumerable<long> chunks) in layout.ByPage())
                WritePage(tiff, layout, page == 0 ? tags : [], chunks.Select(chunk => (chunk, Load(chunk))), cancellation);
            if (mask is not null)
                WriteMask(tiff, mask, cancellation);
        });
        file.Commit();
    }

    protected override void Release()
    {
        scratch?.Dispose();
        mask?.Dispose();
        file.Dispose();
    }

    private static AtomicFile Reserve(Destination destination, TiffLayout layout)
    {
        long length = layout.Compression == Compression.NONE ? layout.Chunks.Info.PlainBytes : 0;
        long unpacked = destination.Context.OnDisk(layout.Chunks.Count * layout.Chunks.ChunkBytes);
        var file = AtomicFile.Reserve(destination, new Footprint(length, unpacked));
        if (destination.IsReserved)
            TiffImage.CheckNoSidecarOverrides(destination.Path, destination.Context.Store);
        return file;
    }

    private static void WritePage(
        Tiff tiff, TiffLayout page, IEnumerable<KeyValuePair<TiffTag, object>> tags,
        IEnumerable<(long Chunk, byte[] Bytes)> chunks, CancellationToken cancellation)
    {
        page.WriteTo(tiff);
        foreach ((TiffTag tag, object value) in tags)
            LibTiff.Set(tiff, tag, value);
        foreach ((int number, (long chunk, byte[] bytes)) in chunks.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            int length = page.RowsOf(chunk) * page.StoredRowBytes;
            LibTiff.Check((page.IsTiled ? tiff.WriteEncodedTile(number, bytes, length) : tiff.WriteEncodedStrip(number, bytes, length)) >= 0);
        }

        LibTiff.Check(tiff.WriteDirectory());
    }

    /// <summary>One bit for each pixel, cut as the image is.</summary>
    private void WriteMask(Tiff tiff, ArrayFile shown, CancellationToken cancellation)
    {
        var info = new ArrayInfo(shown.Info.Shape, new SampleType(NumberType.UInt8));
        var chunks = ChunkLayout.Checked(destination.Path, info, layout.Chunks.ChunkShape[..2]);
        var bits = new TiffLayout(chunks, layout.Stack, layout.IsTiled, Compression.ADOBE_DEFLATE, Predictor.NONE, layout.IsBig)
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
        WritePage(tiff, bits, [new(TiffTag.SUBFILETYPE, (int)FileType.MASK)], packed, cancellation);
    }
}
