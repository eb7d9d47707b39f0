using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>Replaces voxels in a copy of the input.</summary>
internal sealed class VoxelWriter(MaskedArray input, VoxelCodec codec)
{
    /// <summary>A voxel whose point has not moved keeps its bytes, which a round trip through coordinates might not.</summary>
    public void Write(Patch patch, ArrayWriter writer)
    {
        if (patch.Points.Length == 0)
            return;
        (int voxel, int known) = (0, 0);
        foreach (Box slab in input.File.Slabs(input.GridRank, patch.Box))
        {
            known = Write(writer, patch, slab, patch.Kinds.AsSpan(voxel, (int)slab.Volume), known);
            voxel += (int)slab.Volume;
        }
    }

    /// <summary>Takes the number of the patch's known voxels before the slab, and returns that after it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Write(ArrayWriter writer, Patch patch, Box slab, ReadOnlySpan<VoxelKind> kinds, int known)
    {
        int width = input.SamplesPerVoxel;
        var changed = new bool[kinds.Length];
        var before = new double[codec.Manifold.Coordinates];
        bool isLossless = codec.IsLossless;
        double[] samples = isLossless ? SampleBuffers.Pool.Rent(changed.Length * width) : input.Read(slab);
        for (int voxel = 0; voxel < changed.Length; voxel++)
        {
            if (kinds[voxel] != VoxelKind.Known)
                continue;
            Span<double> point = patch.Points.AsSpan(known * before.Length, before.Length), values = samples.AsSpan(voxel * width, width);
            bool isUnmoved = patch.Unmoved.Length > 0 && patch.Unmoved[known];
            known++;
            changed[voxel] = isLossless
                ? !isUnmoved
                : codec.Decode(values, before) != VoxelKind.Known || !(isUnmoved || point.SequenceEqual(before)) || !codec.IsNormal(values);
            if (changed[voxel])
                codec.Encode(point, values);
        }

        writer.Write(slab, samples.AsSpan(0, changed.Length * width), changed);
        if (isLossless)
            SampleBuffers.Pool.Return(samples);
        return known;
    }
}
