using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>Encodes a strip or tile. It is the inverse of <see cref="TiffCodec"/>.</summary>
internal static class TiffPacking
{
    /// <summary>From a whole chunk in little-endian numbers, which it may change.</summary>
    public static byte[] Pack(TiffLayout layout, byte[] bytes, int rows)
    {
        (int pitch, SampleType type) = (layout.StoredRowBytes, layout.Chunks.Info.Type);
        for (int row = 0; row < rows; row++)
        {
            Span<byte> line = bytes.AsSpan(row * pitch, pitch);
            if (layout.Predictor == Predictor.FLOATINGPOINT)
                SplitPlanes(line, type.Bytes);
            if (layout.Predictor != Predictor.NONE)
                TakeDifferences(line, layout.Predictor == Predictor.HORIZONTAL ? type.Bytes : 1, layout.BandsPerChunk);
            for (int at = 0; layout.IsBigEndian && layout.Predictor != Predictor.FLOATINGPOINT
                && at < pitch; at += type.NumberBytes)
                line.Slice(at, type.NumberBytes).Reverse();
        }

        Array.Resize(ref bytes, rows * pitch);
        return layout.Compression switch
        {
            Compression.NONE => bytes,
            Compression.ADOBE_DEFLATE or Compression.DEFLATE => ChunkCodec.Pack(Packing.Zlib, bytes, type.Bytes),
            TiffLayout.Zstd => ChunkCodec.Pack(Packing.Zstd, bytes, type.Bytes),
            _ => LibTiff.Encode(layout.Compression, bytes, rows),
        };
    }

    private static void TakeDifferences(Span<byte> line, int size, int bands)
    {
        for (int at = line.Length - size, back = size * bands; at >= back; at -= size)
        {
            for (int i = at, borrow = 0; i < at + size; i++, borrow >>= 8)
                line[i] = (byte)(borrow += line[i] - line[i - back]);
        }
    }

    private static void SplitPlanes(Span<byte> line, int size)
    {
        (byte[] numbers, int count) = (line.ToArray(), line.Length / size);
        for (int plane = 0; plane < size; plane++)
            for (int i = 0; i < count; i++)
                line[plane * count + i] = numbers[i * size + size - 1 - plane];
    }
}
