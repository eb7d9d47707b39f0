using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Sharing;

/// <summary>A hash of an image that adds up over the boxes of any tiling. Checkpoints hold it.</summary>
internal static class Fingerprint
{
    /// <summary>The sum of the hashes of each voxel's position, kind, weight, signal and value, in a part of a patch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong Of(Patch patch, Box part)
    {
        int count = Math.Max(1, patch.Kinds.AsSpan().Count(VoxelKind.Known));
        (int width, int signals) = (patch.Points.Length / count, patch.Signals.Length / count);
        (ulong sum, int voxel, int known) = (0, 0, 0);
        foreach (Int3 position in patch.Box)
        {
            VoxelKind kind = patch.Kinds[voxel++];
            int taken = kind == VoxelKind.Known ? 1 : 0;
            if (kind != VoxelKind.Outside && part.Contains(position))
            {
                ulong place = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(new ReadOnlySpan<Int3>(in position)), seed: (long)kind);
                if (taken * patch.Weights.Length > 0)
                    place ^= BitConverter.DoubleToUInt64Bits(patch.Weights[known]);
                if (taken * signals > 0)
                    place ^= XxHash3.HashToUInt64(MemoryMarshal.AsBytes(patch.Signals.AsSpan(known * signals, signals)));
                sum += XxHash3.HashToUInt64(MemoryMarshal.AsBytes(patch.Points.AsSpan(known * width, taken * width)), (long)place);
            }

            known += taken;
        }

        return sum;
    }
}
