using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>An image in another format. Damaged tensors are converted as they are.</summary>
internal static class Conversions
{
    /// <summary>The same numbers in the same shape.</summary>
    public static ComputedImage Copy(MaskedArray array)
    {
        ArrayInfo info = array.File.Info;
        ComputedImage copy = ComputedImage.OnGridOf(array.File, array.GridRank, info.ValueShape(array.GridRank), array.Read);
        return copy with
        {
            Info =
            copy.Info with { Type = copy.Info.Type with { IsComplex = info.Type.IsComplex }, Hint = info.Hint == ValueHint.Picture ? info.Hint : default }
        };
    }

    public static (ComputedImage Image, TensorTarget Target) Tensors(ManifoldImage image, string path, TensorOrder? order)
    {
        var target = new TensorTarget(path, OnGridOf(image, [], _ => []).Info, image.TensorOrder, order);
        return (new ComputedImage(target.Info, box => target.Encode(Entries(image, box))), target);
    }

    /// <summary>An image on the grid of some 3×3 tensors.</summary>
    public static ComputedImage OnGridOf(ManifoldImage tensors, int[] value, Func<Box, double[]> read) =>
        tensors.HoldsTensors
        ? ComputedImage.OnGridOf(tensors.Array.File, tensors.GridRank, value, read) with { VoxelsAtOnce = 1 << 15 }
        : throw new InputException($"{tensors.Array.File.Path} does not hold 3x3 tensors, which that conversion needs.");

    /// <summary>Six for each voxel. Zero is what DTI tools expect where there is no data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Entries(ManifoldImage image, Box box)
    {
        (double[] samples, int width) = (image.Array.Read(box), image.Array.SamplesPerVoxel);
        var entries = new double[box.Volume * 6];
        for (int voxel = 0; voxel < box.Volume; voxel++)
        {
            if (VoxelCodec.HasData(samples.AsSpan(voxel * width, width)))
                ((TensorCodec)image.Codec).Gather(samples.AsSpan(voxel * width, width), entries.AsSpan(6 * voxel, 6));
        }

        return entries;
    }
}
