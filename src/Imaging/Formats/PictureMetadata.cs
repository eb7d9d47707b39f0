using System.Buffers.Binary;
using System.IO.Hashing;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>The chunks of a PNG, or the segments of a JPEG, that stay true when its pixels change.</summary>
/// <param name="IsOfJpeg">Which of the two formats they come from.</param>
/// <param name="Parts">Each with its header, as it goes into a copy.</param>
internal sealed record PictureMetadata(bool IsOfJpeg, List<byte[]> Parts)
{
    private const int EndOfPngHeader = 33, Orientation = 0x112, EntryBytes = 12;
    private const byte Jfif = 0xE0, ExifOrXmp = 0xE1, Profile = 0xE2, Adobe = 0xEE, LastOfPrograms = 0xEF;
    private const byte Comment = 0xFE, StartOfScan = 0xDA;

    /// <param name="content">The file.</param>
    /// <param name="isJpeg">Whether it is a JPEG.</param>
    /// <param name="isTurned">Whether its orientation has been applied, so that XMP would repeat an old one.</param>
    public static PictureMetadata Read(ByteStore content, bool isJpeg, bool isTurned) =>
        new(isJpeg, [.. (isJpeg ? JpegSegments(content) : CopyableChunks(content))
            .Where(part => !isTurned || part.AsSpan().IndexOf("tiff:Orientation"u8) < 0)]);

    /// <summary>Writes an encoded picture of the same format, with these parts behind its header.</summary>
    public void Write(ReadOnlySpan<byte> encoded, Stream stream)
    {
        int end = IsOfJpeg ? 2 : EndOfPngHeader;
        int jfif = IsOfJpeg && encoded[3] == Jfif ? 2 + BinaryPrimitives.ReadUInt16BigEndian(encoded[4..]) : 0;
        bool hasJfif = IsOfJpeg && Parts.Exists(part => part[1] == Jfif);
        stream.Write(encoded[..(hasJfif ? end : end + jfif)]);
        Parts.ForEach(part => stream.Write(part));
        stream.Write(encoded[(end + jfif)..]);
    }

    /// <summary>PNG marks a chunk that an editor may copy by small letters at both ends of its name.</summary>
    private static IEnumerable<byte[]> CopyableChunks(ByteStore content)
    {
        foreach ((string name, long at, long stated) in PngChunks.List(content))
        {
            long length = PngChunks.Framing + stated;
            if (length > Math.Min(content.Length - at, Array.MaxLength) || name == "IEND")
                yield break;
            if (!char.IsAsciiLetterLower(name[0]) || !char.IsAsciiLetterLower(name[3]))
                continue;
            byte[] chunk = Bytes(content, at, (int)length);
            if (name == "eXIf")
                UpdateExif(PngChunks.WithoutLabel(chunk.AsSpan(8..^4)));
            BinaryPrimitives.WriteUInt32BigEndian(chunk.AsSpan(^4), Crc32.HashToUInt32(chunk.AsSpan(4..^4)));
            yield return chunk;
        }
    }

    /// <summary>The encoder writes the colour profile and the colour transform itself.</summary>
    private static IEnumerable<byte[]> JpegSegments(ByteStore content)
    {
        for (long at = 2, length; at + 4 <= content.Length; at += length)
        {
            byte[] head = Bytes(content, at, 4);
            length = 2 + BinaryPrimitives.ReadUInt16BigEndian(head.AsSpan(2));
            if (head is not [0xFF, not StartOfScan, ..] || length < 4 || length > content.Length - at)
                yield break;
            if (head[1] is not (Comment or (>= Jfif and <= LastOfPrograms and not (Profile or Adobe))))
                continue;
            byte[] segment = Bytes(content, at, (int)length);
            if (head[1] == ExifOrXmp && segment.AsSpan(4).StartsWith("Exif\0\0"u8))
                UpdateExif(segment.AsSpan(10));
            yield return segment;
        }
    }

    /// <summary>
    /// A copy is upright, and the second directory, which holds a thumbnail of the old pixels, is cut off.
    /// </summary>
    private static void UpdateExif(Span<byte> exif)
    {
        if (exif is not [var order, _, _, _, _, _, _, _, ..])
            return;
        bool isBig = order == 'M';
        int Short(ReadOnlySpan<byte> at) => isBig ? at[0] << 8 | at[1] : at[1] << 8 | at[0];
        long first = (long)Short(exif[(isBig ? 4 : 6)..]) << 16 | (uint)Short(exif[(isBig ? 6 : 4)..]);
        if (first + 2 > exif.Length || first + 6 + EntryBytes * Short(exif[(int)first..]) > exif.Length)
            return;
        Span<byte> entry = exif[((int)first + 2)..];
        for (int left = Short(exif[(int)first..]); left > 0; left--, entry = entry[EntryBytes..])
        {
            if (Short(entry) == Orientation)
                (entry[isBig ? 8 : 9], entry[isBig ? 9 : 8]) = (0, 1);
        }

        entry[..4].Clear();
    }

    private static byte[] Bytes(ByteStore content, long at, int count) => [.. content.Fetch(at, new byte[count])];
}
