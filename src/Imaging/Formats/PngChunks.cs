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
    /// <summary>The bytes of a chunk's length, name and checksum.</summary>
    public const int Framing = 12;

    private const int FirstChunk = 8, DepthPlace = 24, TypePlace = 25, ColourBit = 2;
    private const int MostChunks = 1 << 20, LargestExif = 1 << 20;

    public static PngChunks Read(string path, ByteStore file)
    {
        byte[] head = file.Head(TypePlace + 1);
        var found = new PngChunks(head[DepthPlace] > 8, (head[TypePlace] & ColourBit) == 0, IsAnimated: false, SKEncodedOrigin.TopLeft);
        foreach ((string name, long at, long length) in List(file))
        {
            if (name == "acTL" && file.Fetch(at + 8, new byte[sizeof(uint)]) is var frames)
                found = found with { IsAnimated = BinaryPrimitives.ReadUInt32BigEndian(frames) > 1 };
            if (name == "eXIf" && length <= Math.Min(LargestExif, file.Length - at - Framing))
                found = found with { Origin = OriginIn(path, file.Fetch(at + 8, new byte[length]).ToArray()) };
        }

        return found;
    }

    /// <summary>Each chunk's name, its offset, and the length that it states for its content.</summary>
    public static IEnumerable<(string Name, long Offset, long Length)> List(ByteStore file)
    {
        var frame = new byte[Framing];
        for (long at = FirstChunk, count = 0; at + Framing <= file.Length && count < MostChunks; count++)
        {
            Span<byte> start = file.Fetch(at, frame);
            long length = BinaryPrimitives.ReadUInt32BigEndian(start);
            yield return (Encoding.ASCII.GetString(start[4..8]), at, length);
            at += Framing + length;
        }
    }

    /// <summary>EXIF without the label that it has in a JPEG. Some writers put that into a PNG too.</summary>
    public static Span<byte> WithoutLabel(Span<byte> exif) => exif.StartsWith("Exif\0\0"u8) ? exif[6..] : exif;

    private static SKEncodedOrigin OriginIn(string path, byte[] exif) =>
        new TiffDirectory(path, ByteStore.Of([.. WithoutLabel(exif)])).Get(TiffTag.ORIENTATION)
            is >= 1 and <= 8 and var code
            ? (SKEncodedOrigin)code : SKEncodedOrigin.TopLeft;
}
