using Tessera.Imaging.Arrays;
using Tessera.Solvers;

namespace Tessera.Imaging.Values;

/// <summary>How an array holds 3×3 tensors: after how many grid axes, and whether as nine entries or six.</summary>
internal readonly record struct TensorLayout(int GridRank, bool FullMatrices)
{
    private const string Expected = "Tensors are X,Y,Z,6 or X,Y,Z,1,6 in NIfTI, and one to three grid axes and then 3x3 or 6 in .npy.";

    public static TensorLayout Of(ArrayFile file, ImageOptions options)
    {
        ArrayInfo info = file.Info;
        if (info.Type.IsComplex)
            throw new InputException($"{file.Path} holds complex numbers, and only real tensors are supported.\n{Expected}");
        TensorLayout layout = Match(info)
            ?? throw new InputException($"{file.Path} has the shape {info.ShapeText}, which is not that of tensors.\n{Expected}");

        // Where the format does not set the grid apart, a last axis of 6 may as well be a vector, or part of the grid.
        bool showsItsKind = layout.FullMatrices || info.GridRank is not null;
        if (!showsItsKind && options.Manifold is null && options.TensorOrder is null)
        {
            throw new InputException(
                $"{file.Path} has the shape {info.ShapeText} and does not show what its values are.\n"
                + $"If they are tensors, give --manifold {TensorCodec.Manifold}.");
        }
        return layout;
    }

    /// <summary>Checks a sample of the voxels, and finds the order of their entries.</summary>
    public TensorCodec ChooseCodec(MaskedArray array, TensorOrder? requested)
    {
        string path = array.File.Path;
        List<double[]> voxels = VoxelSampler.Draw(array, TensorCodec.HasData);
        if (voxels.Count == 0)
        {
            throw new InputException(array.MaskPath is null
                ? $"{path} has no usable voxel: every tensor is zero or not finite. Check the fit that wrote it."
                : $"{path} has no usable voxel inside --mask {array.MaskPath}. Check that the mask covers the tensors.");
        }
        if (!FullMatrices)
        {
            TensorOrder? declared = array.File.Info.Hint == ValueHint.LowerTriangle ? TensorOrder.Lower : null;
            return TensorCodec.ForSixEntries(path, new TensorOrderVote(path, voxels).Decide(requested, declared));
        }

        // Decoding refuses matrices that are not symmetric.
        var codec = TensorCodec.ForFullMatrices(path);
        var point = new double[codec.CoordinateCount];
        voxels.ForEach(voxel => codec.Decode(voxel, point));
        return codec;
    }

    private static TensorLayout? Match(ArrayInfo info)
    {
        if (info.GridRank is { } rank)
            return Array.FindAll(info.Shape[rank..], length => length != 1) is [6] ? new TensorLayout(rank, FullMatrices: false) : null;
        return info.Shape switch
        {
            [.. { Length: >= 1 and <= 3 } grid, 3, 3] => new TensorLayout(grid.Length, FullMatrices: true),
            [.. { Length: >= 1 and <= 3 } grid, 6] => new TensorLayout(grid.Length, FullMatrices: false),
            [_, _, _, 1, 6] => new TensorLayout(3, FullMatrices: false),
            _ => null,
        };
    }
}
