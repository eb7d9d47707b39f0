using System.Buffers.Binary;
using System.Text;
using BitMiracle.LibTiff.Classic;
using SkiaSharp;
using Tessera.Imaging.Formats.GeoTiff;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>What a PNG states in the chunks that Skia passes over.</summary>
internal sealed record PngChunks(bool IsWide, bool IsGrey, bool IsAnimated, SKEncodedOrigin Origin)
{
    private const int FirstChunk = 8, DepthPlace = 24, TypePlace = 25, ColourBit = 2, Framing = 12, MostChunks = 1 << 20, LargestExif = 1 << 20;

    public static PngChunks Read(string path, ByteStore file)
    {
        byte[] head = file.Head(TypePlace + 1), frame = new byte[Framing];
        var found = new PngChunks(head[DepthPlace] > 8, (head[TypePlace] & ColourBit) == 0, IsAnimated: false, SKEncodedOrigin.TopLeft);
        for (long at = FirstChunk, count = 0, length; at + Framing <= file.Length && count++ < MostChunks; at += Framing + length)
        {
            Span<byte> start = file.Fetch(at, frame);
            (length, string name) = (BinaryPrimitives.ReadUInt32BigEndian(start), Encoding.ASCII.GetString(start[4..8]));
            if (name == "acTL")
                found = found with { IsAnimated = BinaryPrimitives.ReadUInt32BigEndian(start[8..]) > 1 };
            if (name == "eXIf" && length <= Math.Min(LargestExif, file.Length - at - Framing))
                found = found with { Origin = OriginIn(path, file.Fetch(at + 8, new byte[length]).ToArray()) };
        }

        return found;
    }

    /// <summary>Some writers put JPEG's label before it.</summary>
    private static SKEncodedOrigin OriginIn(string path, byte[] exif) =>
        new TiffDirectory(path, ByteStore.Of(exif.AsSpan().StartsWith("Exif\0\0"u8) ? exif[6..] : exif)).Get(TiffTag.ORIENTATION) is >= 1 and <= 8 and var code
            ? (SKEncodedOrigin)code : SKEncodedOrigin.TopLeft;
}
