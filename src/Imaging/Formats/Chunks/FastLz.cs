namespace Tessera.Imaging.Formats.Chunks;

/// <summary>FastLZ. Its first level is the LZF of h5py, and its second is BloscLZ.</summary>
internal static class FastLz
{
    private const int FarthestNear = 8191, LongestLiterals = 32, LongestMatch = 264, HashBits = 14;

    /// <summary>
    /// A control byte below 32 begins a run of literals. Any other has a match's length in its top three bits, and the high bits of its
    /// distance in the rest. A length at its most goes on in a further byte. On the second level that may repeat, and a distance goes on too.
    /// </summary>
    /// <returns>How many bytes it has filled.</returns>
    public static int Decode(ReadOnlySpan<byte> stream, Span<byte> content, bool isSecondLevel)
    {
        try
        {
            return Expand(stream, content, isSecondLevel);
        }
        catch (Exception e) when (e is IndexOutOfRangeException or ArgumentException)
        {
            throw new InvalidDataException("points beyond its own bytes", e);
        }
    }

    /// <summary>Takes the latest earlier place with the same three bytes as the match, if it is near enough.</summary>
    public static byte[] EncodeFirstLevel(ReadOnlySpan<byte> content)
    {
        (var stream, var latest, int control) = (new List<byte>(content.Length), new int[1 << HashBits], -1);
        for (int at = 0, length; at < content.Length; at += length)
        {
            (length, int distance) = (0, 0);
            if (at + 3 <= content.Length)
            {
                uint three = (uint)(content[at] << 16 | content[at + 1] << 8 | content[at + 2]);
                ref int earlier = ref latest[three * 2654435761 >> 32 - HashBits];
                (distance, earlier) = (at - earlier - 1, at);
                if (distance is >= 0 and <= FarthestNear)
                    length = content[at..Math.Min(content.Length, at + LongestMatch)].CommonPrefixLength(
                        content[(at - distance - 1)..]);
            }

            if (length >= 3)
            {
                stream.Add((byte)(Math.Min(length - 2, 7) << 5 | distance >> 8));
                stream.AddRange(length < 9 ? [(byte)distance] : [(byte)(length - 9), (byte)distance]);
                control = -1;
                continue;
            }

            if (control >= 0 && stream[control] < LongestLiterals - 1)
            {
                stream[control]++;
            }
            else
            {
                control = stream.Count;
                stream.Add(0);
            }

            stream.Add(content[at]);
            length = 1;
        }

        return [.. stream];
    }

    private static int Expand(ReadOnlySpan<byte> stream, Span<byte> content, bool isSecondLevel)
    {
        int filled = 0;
        for (int at = 0; at < stream.Length;)
        {
            int control = stream[at] & (at++ == 0 ? 31 : 255), length = (control >> 5) + 2;
            if (control < 32)
            {
                stream.Slice(at, control + 1).CopyTo(content[filled..]);
                (at, filled) = (at + control + 1, filled + control + 1);
                continue;
            }

            for (bool goesOn = length == 9; goesOn; goesOn = stream[at++] == 255 && isSecondLevel)
                length += stream[at];
            int distance = (control & 31) << 8 | stream[at++];
            distance += 1 + (distance == FarthestNear && isSecondLevel ? stream[at++] << 8 | stream[at++] : 0);
            for (; length > 0; length--, filled++)
                content[filled] = content[filled - distance];
        }

        return filled;
    }
}
