using System.Buffers.Binary;
using System.Text;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>
/// Decodes a strip or tile. LibTiff.NET misreads big-endian BigTIFF, lacks ZSTD and the wide predictors, and takes one
/// thread at a time. So it is given single strips, for the compressions that it alone has.
/// </summary>
/// <param name="layout">The file's.</param>
/// <param name="page">The tags of the strip's page.</param>
internal sealed class TiffCodec(TiffLayout layout, TiffDirectory page)
{
    private readonly byte[] jpegTables = Encoding.Latin1.GetBytes(page.Text(TiffTag.JPEGTABLES) ?? "");
    private readonly bool hasLowBitFirst = page.Get(TiffTag.FILLORDER, 1) == 2, isBigEndian = page.IsBigEndian;
    private readonly long faxOptions = page.Get(TiffTag.GROUP3OPTIONS);

    public static bool Knows(Compression compression) => compression is Compression.NONE or Compression.LZW or Compression.PACKBITS or Compression.JPEG
        or Compression.ADOBE_DEFLATE or Compression.DEFLATE or TiffLayout.Zstd or Compression.CCITTRLE or Compression.CCITTFAX3 or Compression.CCITTFAX4;

    /// <summary>A whole chunk in little-endian numbers of the array's type.</summary>
    public byte[] Unpack(byte[] packed, int rows)
    {
        for (int i = 0; hasLowBitFirst && i < packed.Length; i++)
            packed[i] = (byte)((packed[i] * 0x0202020202UL & 0x010884422010UL) % 1023);
        (int pitch, SampleType type) = (layout.StoredRowBytes, layout.Chunks.Info.Type);
        byte[] bytes = layout.Compression switch
        {
            Compression.NONE => packed,
            Compression.ADOBE_DEFLATE or Compression.DEFLATE => ChunkCodec.Unpack(Packing.Zlib, packed, rows * pitch, mayBeLonger: true),
            TiffLayout.Zstd => ChunkCodec.Unpack(Packing.Zstd, packed, rows * pitch, mayBeLonger: true),
            _ => ThroughLibTiff(packed, rows),
        };
        if (layout.Bits is { } bits)
            return Widen(bytes, rows, bits);
        for (int row = 0; row < rows; row++)
        {
            Span<byte> line = bytes.AsSpan(row * pitch, pitch);
            if (layout.Predictor == Predictor.FLOATINGPOINT)
                JoinPlanes(line, type.Bytes);
            for (int at = 0; isBigEndian && layout.Predictor != Predictor.FLOATINGPOINT && at < pitch; at += type.NumberBytes)
                line.Slice(at, type.NumberBytes).Reverse();
            if (layout.Predictor == Predictor.HORIZONTAL)
                Accumulate(line, type.Bytes);
        }

        Array.Resize(ref bytes, layout.Chunks.ChunkBytes);
        return bytes;
    }

    /// <summary>Each sample is an unsigned difference from that of the pixel before.</summary>
    private void Accumulate(Span<byte> line, int size)
    {
        for (int at = size * layout.BandsPerChunk, back = at; at < line.Length; at += size)
        {
            for (int i = at, carry = 0; i < at + size; i++, carry >>= 8)
                line[i] = (byte)(carry += line[i] + line[i - back]);
        }
    }

    /// <summary>The row is differences of bytes, in planes from the most significant down.</summary>
    private void JoinPlanes(Span<byte> line, int size)
    {
        Accumulate(line, 1);
        (byte[] planes, int count) = (line.ToArray(), line.Length / size);
        for (int plane = 0; plane < size; plane++)
            for (int i = 0; i < count; i++)
                line[i * size + size - 1 - plane] = planes[plane * count + i];
    }

    /// <summary>Rows begin on a byte, and samples with their highest bit.</summary>
    private byte[] Widen(byte[] packed, int rows, int bits)
    {
        (var bytes, int size, int perRow) = (new byte[layout.Chunks.ChunkBytes], layout.Chunks.Info.Type.Bytes, layout.Columns * layout.BandsPerChunk);
        for (int row = 0; row < rows; row++)
        {
            for (int i = 0, next = row * layout.StoredRowBytes, held = 0, pool = 0; i < perRow; i++)
            {
                for (; held < bits; held += 8)
                    pool = pool << 8 | packed[next++];
                int value = pool >> (held -= bits) & (1 << bits) - 1;
                for (int part = 0; part < size; part++)
                    bytes[(row * perRow + i) * size + part] = (byte)(value >> 8 * part);
            }
        }

        return bytes;
    }

    /// <summary>Wraps it in a file of its own. LZW and PackBits know only bytes.</summary>
    private byte[] ThroughLibTiff(byte[] packed, int rows)
    {
        bool isJpeg = layout.Compression == Compression.JPEG, isBytes = layout.Compression is Compression.LZW or Compression.PACKBITS;
        if (isJpeg && jpegTables.Length > 4 && packed.Length > 2)
            packed = [.. jpegTables[..^2], .. packed[2..]];
        (TiffTag Tag, long Value)[] tags =
        [
            (TiffTag.IMAGEWIDTH, isBytes ? layout.StoredRowBytes : layout.Columns), (TiffTag.IMAGELENGTH, rows),
            (TiffTag.BITSPERSAMPLE, isBytes || isJpeg ? 8 : 1),
            (TiffTag.COMPRESSION, (int)layout.Compression), (TiffTag.PHOTOMETRIC, isJpeg && layout.BandsPerChunk > 1 ? (int)layout.Photometric : 1),
            (TiffTag.STRIPOFFSETS, 256), (TiffTag.SAMPLESPERPIXEL, isJpeg ? layout.BandsPerChunk : 1), (TiffTag.ROWSPERSTRIP, rows),
            (TiffTag.STRIPBYTECOUNTS, packed.Length), (TiffTag.PLANARCONFIG, 1), (TiffTag.GROUP3OPTIONS, faxOptions),
        ];
        var file = new byte[256 + packed.Length];
        ((ReadOnlySpan<byte>)[0x49, 0x49, 42, 0, 8, 0, 0, 0, (byte)tags.Length]).CopyTo(file);
        foreach ((int i, (TiffTag tag, long value)) in tags.Index())
        {
            BinaryPrimitives.WriteInt64LittleEndian(file.AsSpan(10 + 12 * i), (long)tag | (long)TiffType.LONG << 16 | 1L << 32);
            BinaryPrimitives.WriteUInt32LittleEndian(file.AsSpan(18 + 12 * i), (uint)value);
        }

        packed.CopyTo(file, 256);
        var bytes = new byte[rows * layout.StoredRowBytes];
        try
        {
            using Tiff tiff = LibTiff.Open(new MemoryStream(file), "rc");
            if (isJpeg && layout.Photometric == Photometric.YCBCR)
                tiff.SetField(TiffTag.JPEGCOLORMODE, JpegColorMode.RGB);
            LibTiff.Check(tiff.ReadEncodedStrip(0, bytes, 0, bytes.Length) == bytes.Length);
            return bytes;
        }
        catch (Exception e) when (e is not OutOfMemoryException)
        {
            // On corrupt data LibTiff also runs into exceptions of every kind.
            throw new InvalidDataException(e is IOException ? $"cannot be decoded ({e.Message})" : "cannot be decoded", e);
        }
    }
}
