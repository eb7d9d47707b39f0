using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Derived;

/// <summary>An image in another format, and the maps of a tensor image. Damaged tensors are converted as they are.</summary>
internal static class Conversions
{
    public static bool HoldsTensors(ManifoldImage image) => image.Manifold == new ManifoldSpec(ManifoldKind.Spd, 3);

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
        var target = new TensorTarget(path, Map(image, [], _ => []).Info, image.TensorOrder, order);
        return (new ComputedImage(target.Info, box => target.Encode(Entries(image, box))), target);
    }

    public static ComputedImage FractionalAnisotropy(ManifoldImage image) => Map(image, [], tensor => [tensor.FractionalAnisotropy]);

    public static ComputedImage MeanDiffusivity(ManifoldImage image) => Map(image, [], tensor => [tensor.Trace / 3]);

    /// <summary>In the tensors' own frame.</summary>
    public static ComputedImage MainDirection(ManifoldImage image) => Map(image, [3], tensor => tensor.MainDirection());

    /// <summary>Voxels without data become zero.</summary>
    private static ComputedImage Map(ManifoldImage image, int[] value, Func<SymmetricTensor, double[]> map) => HoldsTensors(image)
        ? ComputedImage.OnGridOf(image.Array.File, image.GridRank, value, box =>
            [.. Entries(image, box).Chunk(6)
                .SelectMany(entries => VoxelCodec.HasData(entries) ? map(SymmetricTensor.Of(entries)) : new double[value.FirstOrDefault(1)])])
        : throw new InputException($"{image.Array.File.Path} does not hold 3x3 tensors, which that conversion needs.");

    /// <summary>Zero is what DTI tools expect where there is no data.</summary>
    private static double[] Entries(ManifoldImage image, Box box)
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
