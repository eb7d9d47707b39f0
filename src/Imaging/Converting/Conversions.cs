using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Converting;

/// <summary>An image in another format. Damaged tensors are converted as they are.</summary>
internal static class Conversions
{
    /// <summary>The same numbers in the same shape.</summary>
    public static ComputedImage Copy(MaskedArray array)
    {
        ArrayInfo info = array.File.Info;
        ComputedImage copy = ComputedImage.OnGridOf(array.File, array.GridRank, info.ValueShape(array.GridRank), array.Read);
        int[] kept = [.. Enumerable.Range(0, array.GridRank), .. info.ValueAxes(array.GridRank)];
        IEnumerable<string> dropped = info.Axes.Where((axis, i) => axis.Coordinates is not null && !kept.Contains(i))
            .Select(axis => $"the single coordinate {axis.Label}");
        return copy with
        {
            Info = Like(info, copy.Info) with
            {
                Axes = [.. kept.TakeWhile(axis => axis < info.Axes.Count).Select(axis => info.Axes[axis])],
                Extras = [.. info.Extras, .. copy.Info.Extras, .. dropped],
                Type = copy.Info.Type with { IsComplex = info.Type.IsComplex },
                Hint = info.Hint == ValueHint.Picture ? info.Hint : default,
                White = info.White,
            },
        };
    }

    /// <summary>As a file at that path holds such values: 3×3 tensors in its order and frame, and all else as it is.</summary>
    public static (ComputedImage Image, TensorTarget? Target) Of(
        MaskedArray array, VoxelCodec codec, Destination destination, TensorOrder? order)
    {
        if (codec is not TensorCodec { Manifold.MatrixSize: 3 } tensors)
            return (Copy(array), null);
        ArrayInfo grid = Like(array.File.Info, ComputedImage.OnGridOf(array.File, array.GridRank, [], _ => []).Info);
        var target = new TensorTarget(destination, grid, tensors.Order, order);
        return (new ComputedImage(target.Info, box => target.Encode(Entries(array, tensors, box))), target);
    }

    /// <summary>Of a file about which nothing is said: its numbers, or if it shows that they are tensors, those.</summary>
    public static (ComputedImage Image, string[] Warnings) OfFile(ArrayFile file, Destination destination)
    {
        if (ValueKind.Guess(file.Info, new ImageOptions()) != ValueKind.Spd)
        {
            int rank = file.Info.GridRank ?? RankFor(file.Info, destination);
            return (Copy(new MaskedArray(file, rank, null)), [.. file.Warnings]);
        }

        List<string> warnings = [.. file.Warnings];
        var array = new MaskedArray(file, ValueKind.Spd.GridRankOf(file.Path, file.Info, new ImageOptions()), null);
        VoxelCodec codec = new ValueSurvey(array, new ImageOptions(), warnings, null).ChooseCodec(ValueKind.Spd);
        (ComputedImage image, TensorTarget? target) = Of(array, codec, destination, null);
        return (image, [.. warnings, .. target?.Warnings(file.Path) ?? []]);
    }

    /// <summary>For numbers that do not say which axes are their grid. To a raster, a short last axis is its bands.</summary>
    public static int RankFor(ArrayInfo info, Destination target) =>
        info.Shape is [_, _, <= 4]
            && (ArrayFormat.Of(target).IsOfSatellites || PictureFile.IsNamedLikeOne(target.Path)) ? 2
        : ArrayFormat.Of(target).HasColumns && info.Shape.Length == 2 ? 1
        : Math.Min(3, info.Shape.Length);

    /// <summary>Returns six entries for each voxel. Zero is what DTI tools expect where there is no data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Entries(MaskedArray array, TensorCodec codec, Box box)
    {
        (double[] samples, int width) = (array.Read(box), array.SamplesPerVoxel);
        var entries = new double[box.Volume * 6];
        for (int voxel = 0; voxel < box.Volume; voxel++)
        {
            if (VoxelCodec.HasData(samples.AsSpan(voxel * width, width)))
                codec.Gather(samples.AsSpan(voxel * width, width), entries.AsSpan(6 * voxel, 6));
        }

        return entries;
    }

    private static ArrayInfo Like(ArrayInfo source, ArrayInfo info) =>
        info with { ValueUnit = source.ValueUnit, Labels = source.Labels, Extras = source.Extras };
}
