using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>
/// A hash of an image that adds up over the boxes of any tiling. Checkpoints hold it, so it must not change.
/// </summary>
internal static class Fingerprint
{
    /// <summary>
    /// The sum, over a part of a patch, of a hash of each voxel's position, kind, channels and point.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong Of(Patch patch, Box part)
    {
        int count = Math.Max(1, patch.Kinds.AsSpan().Count(VoxelKind.Known)), width = patch.Points.Length / count;
        (double[] weights, ulong sum, int voxel, int known) = (patch.Weights, 0, 0, 0);

        // Stored checkpoints fix how weights and signals count. Every other channel is hashed under its name.
        (double[] Values, int Width, long Seed)[] channels =
        [
            .. patch.Channels.Where(channel => channel.Key != Channel.Weights).Select(channel => (
                channel.Value,
                channel.Value.Length / count,
                channel.Key == Channel.Signals ? 0 : (long)Hash(channel.Key.AsSpan(), 0))),
        ];
        foreach (Int3 position in patch.Box)
        {
            VoxelKind kind = patch.Kinds[voxel++];
            int taken = kind == VoxelKind.Known ? 1 : 0;
            if (kind != VoxelKind.Outside && part.Contains(position))
            {
                ulong seed = Hash(new ReadOnlySpan<Int3>(in position), (long)kind);
                if (taken * weights.Length > 0)
                    seed ^= BitConverter.DoubleToUInt64Bits(weights[known]);
                foreach ((double[] values, int each, long name) in taken > 0 ? channels : [])
                    seed ^= Hash<double>(values.AsSpan(known * each, each), name);
                sum += Hash<double>(patch.Points.AsSpan(known * width, taken * width), (long)seed);
            }

            known += taken;
        }

        return sum;
    }

    private static ulong Hash<T>(ReadOnlySpan<T> values, long seed) where T : unmanaged =>
        XxHash3.HashToUInt64(MemoryMarshal.AsBytes(values), seed);
}
