using System.IO.Compression;
using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Tessera.Imaging.Storage;

/// <summary>
/// A stretch of a gzip member's content, deflated by itself. A sync flush ends it on a byte boundary, so that parts can
/// be joined, as pigz does.
/// </summary>
/// <param name="Length">The length of the content.</param>
/// <param name="Crc">The CRC-32 of the content.</param>
/// <param name="Deflated">The content as deflate blocks, none of which is marked as the last.</param>
internal sealed record GzipPart(int Length, uint Crc, ReadOnlyMemory<byte> Deflated)
{
    /// <summary>Level 1 has fixed Huffman codes, which make noisy floats larger than they were.</summary>
    private const int Level = 2;

    /// <summary>The most 32-bit words of a part that are sampled to choose how it is compressed.</summary>
    private const int Sampled = 256;

    /// <summary>Deflate looks for matches only if more than this many of the sampled words repeat.</summary>
    private const int FewRepeats = 16;

    /// <summary>
    /// The latest part that held only zeros. The background of an image gives many of the same length.
    /// </summary>
    private static GzipPart? zeros;

    /// <summary>Deflate adds at most five bytes to each block that it cannot shorten.</summary>
    public static int LongestFor(int length) => length + length / 8 + 64;

    /// <param name="content">The bytes.</param>
    /// <param name="room">Holds the result until it is used again.</param>
    public static GzipPart Of(ReadOnlySpan<byte> content, MemoryStream room)
    {
        bool isZero = !content.ContainsAnyExcept((byte)0);
        if (isZero && Volatile.Read(ref zeros) is { } known && known.Length == content.Length)
            return known;

        var options = new ZLibCompressionOptions
        {
            CompressionLevel = Level,
            CompressionStrategy =
                HasRepeats(content) ? ZLibCompressionStrategy.Default : ZLibCompressionStrategy.RunLengthEncoding,
        };
        room.SetLength(0);
        int flushed;
        using (var deflate = new DeflateStream(room, options, leaveOpen: true))
        {
            deflate.Write(content);
            deflate.Flush();

            // Closing adds a last block, which would end the member here.
            flushed = (int)room.Length;
        }

        var part = new GzipPart(content.Length, Crc32.HashToUInt32(content), room.GetBuffer().AsMemory(0, flushed));
        if (isZero)
            Volatile.Write(ref zeros, part with { Deflated = part.Deflated.ToArray() });
        return part;
    }

    /// <summary>
    /// Measured floats never repeat, except for the zeros of the background. Looking only for runs then takes half the
    /// time, and gives a smaller file.
    /// </summary>
    private static bool HasRepeats(ReadOnlySpan<byte> content)
    {
        ReadOnlySpan<int> words = MemoryMarshal.Cast<byte, int>(content);
        (var seen, int repeats) = (new int[Sampled], 0);
        for (int i = 0, count = 0, step = (words.Length / Sampled + 1) | 1; i < words.Length; i += step)
        {
            if (words[i] == 0)
                continue;
            repeats += seen.AsSpan(0, count).Contains(words[i]) ? 1 : 0;
            seen[count++] = words[i];
        }

        return repeats > FewRepeats;
    }
}
