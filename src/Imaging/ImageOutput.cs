using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>A copy of the input in which voxels are replaced.</summary>
internal sealed class ImageOutput(MaskedArray input, ArrayWriter writer, VoxelCodec codec) : IPendingOutput
{
    public ArrayWriter Writer => writer;

    /// <summary>A voxel whose point has not moved keeps its bytes, which a round trip through coordinates might not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(Patch patch)
    {
        if (patch.Points.Length == 0)
            return;
        int width = input.SamplesPerVoxel, used = 0;
        var changed = new bool[patch.Kinds.Length];
        var before = new double[codec.Manifold.Coordinates];
        double[] samples = codec.IsLossless ? new double[changed.Length * width] : input.Read(patch.Box);
        for (int voxel = 0; voxel < changed.Length; voxel++)
        {
            if (patch.Kinds[voxel] != VoxelKind.Known)
                continue;
            Span<double> point = patch.Points.AsSpan(used, before.Length), values = samples.AsSpan(voxel * width, width);
            used += before.Length;
            changed[voxel] = codec.IsLossless || codec.Decode(values, before) != VoxelKind.Known || !point.SequenceEqual(before) || !codec.IsNormal(values);
            if (changed[voxel])
                codec.Encode(point, values);
        }

        writer.Write(patch.Box, samples, changed);
    }

    public void Commit(CancellationToken cancellation) => writer.Commit(cancellation);

    public void Dispose() => writer.Dispose();
}
