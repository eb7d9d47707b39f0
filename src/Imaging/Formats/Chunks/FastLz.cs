namespace Tessera.Imaging.Formats.Chunks;

/// <summary>FastLZ. Its first level is the LZF of h5py, and its second is BloscLZ.</summary>
internal static class FastLz
{
    private const int FarthestNear = 8191;

    /// <summary>
    /// A control byte below 32 begins a run of literals. Any other has a match's length in its top three bits, and the high bits of its
    /// distance in the rest. A length at its most goes on in a further byte. On the second level that may repeat, and a distance goes on too.
    /// </summary>
    /// <returns>How many bytes it has filled.</returns>
    public static int Decode(ReadOnlySpan<byte> stream, Span<byte> content, bool isSecondLevel)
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
