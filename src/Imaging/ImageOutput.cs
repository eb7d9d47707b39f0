using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>A copy of the input in which voxels are replaced. It appears on <see cref="Commit"/>, and otherwise leaves nothing.</summary>
internal sealed class ImageOutput(ArrayWriter writer, VoxelCodec codec) : IImageSink, IDisposable
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(Patch patch)
    {
        if (patch.Points.Length == 0)
            return;
        int width = codec.SampleCount, coordinates = codec.CoordinateCount, used = 0;
        var known = new bool[patch.Kinds.Length];
        var samples = new double[known.Length * width];
        for (int voxel = 0; voxel < known.Length; voxel++)
        {
            if (patch.Kinds[voxel] != VoxelKind.Known)
                continue;
            known[voxel] = true;
            codec.Encode(patch.Points.AsSpan(used, coordinates), samples.AsSpan(voxel * width, width));
            used += coordinates;
        }
        writer.Write(patch.Box, samples, known);
    }

    public void Commit(CancellationToken cancellation) => writer.Commit(cancellation);

    public void Dispose() => writer.Dispose();
}
