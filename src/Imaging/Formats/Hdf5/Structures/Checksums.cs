using System.Runtime.InteropServices;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>Jenkins's lookup3, the checksum of HDF5's metadata.</summary>
internal static class Lookup3
{
    public static uint Of(ReadOnlySpan<byte> bytes)
    {
        byte[] padded = [.. bytes, .. new byte[11 - (bytes.Length + 11) % 12]];
        ReadOnlySpan<uint> words = MemoryMarshal.Cast<byte, uint>(padded);
        ReadOnlySpan<int> mixingTurns = [4, 6, 8, 16, 19, 4], finalTurns = [14, 11, 25, 16, 4, 14, 24];
        Span<uint> state = stackalloc uint[3];
        state.Fill(0xDEADBEEF + (uint)bytes.Length);
        for (; !words.IsEmpty; words = words[3..])
        {
            for (int i = 0; i < 3; i++)
                state[i] += words[i];
            for (int i = 0; words.Length > 3 && i < mixingTurns.Length; i++)
            {
                ref uint before = ref state[(i + 2) % 3];
                state[i % 3] = (state[i % 3] - before) ^ uint.RotateLeft(before, mixingTurns[i]);
                before += state[(i + 1) % 3];
            }
        }

        for (int i = 0; !bytes.IsEmpty && i < finalTurns.Length; i++)
        {
            uint before = state[(i + 1) % 3];
            state[(i + 2) % 3] = (state[(i + 2) % 3] ^ before) - uint.RotateLeft(before, finalTurns[i]);
        }

        return state[2];
    }
}

/// <summary>Fletcher's checksum of big-endian words, which HDF5 puts behind a chunk.</summary>
internal static class Fletcher32
{
    public static uint Of(ReadOnlySpan<byte> bytes)
    {
        // The carries are added back in, so a multiple of 65535 is written as 65535 unless all words are zero.
        static ulong Fold(ulong sum) => sum == 0 ? 0 : (sum - 1) % ushort.MaxValue + 1;
        (ulong low, ulong high) = (0, 0);
        for (int i = 0; i < bytes.Length; i += 2)
        {
            high += low += (uint)(bytes[i] << 8 | (i + 1 < bytes.Length ? bytes[i + 1] : 0));
            if (i % (1 << 16) == 0)
                (low, high) = (Fold(low), Fold(high));
        }

        return (uint)(Fold(high) << 16 | Fold(low));
    }
}
