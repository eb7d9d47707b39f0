using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>A file seen as a grid of points on a manifold. All unusable input is refused with an <see cref="InputException"/>.</summary>
internal sealed class ManifoldImage : IImageSource, IDisposable
{
    private readonly ArrayFile? mask;
    private readonly MaskedArray array;
    private readonly VoxelCodec codec;

    private ManifoldImage(ArrayFile file, ArrayFile? mask, ImageOptions options)
    {
        this.mask = mask;
        var layout = TensorLayout.Of(file, options);
        array = new MaskedArray(file, layout.GridRank, mask);

        List<string> warnings = [];
        Spacing = VoxelSpacing.Resolve(array, options.Spacing, warnings);
        if (layout.FullMatrices && options.TensorOrder is not null)
            warnings.Add($"--tensor-order has no effect: {file.Path} holds full 3x3 matrices.");
        Warnings = warnings;

        TensorCodec tensors = layout.ChooseCodec(array, options.TensorOrder);
        (codec, TensorOrder) = (tensors, tensors.Order);
    }

    /// <summary>In the file's axis order, with 1 for the axes that a 1-D or 2-D grid lacks.</summary>
    public Int3 Size => array.Size;

    public int GridRank => array.GridRank;

    /// <summary>Always three positive numbers.</summary>
    public double[] Spacing { get; }

    public string ManifoldName => codec.ManifoldName;

    /// <summary>Null for full matrices.</summary>
    public TensorOrder? TensorOrder { get; }

    public IReadOnlyList<string> Warnings { get; }

    public static ManifoldImage Open(string path, ImageOptions options)
    {
        if (options.Manifold is not (null or TensorCodec.Manifold))
            throw new InputException($"--manifold {options.Manifold} is not supported. Use {TensorCodec.Manifold}.");
        ArrayFile file = ArrayFormat.OpenFile(path);
        ArrayFile? mask = null;
        try
        {
            mask = options.MaskPath is null ? null : ArrayFormat.OpenFile(options.MaskPath);
            return new ManifoldImage(file, mask, options);
        }
        catch
        {
            file.Dispose();
            mask?.Dispose();
            throw;
        }
    }

    /// <summary>Reads a box that lies within the grid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Patch Read(Box box)
    {
        double[] samples = array.Read(box);
        int width = codec.SampleCount, used = 0;
        var kinds = new VoxelKind[box.Volume];
        var point = new double[codec.CoordinateCount];
        for (int voxel = 0; voxel < kinds.Length; voxel++)
        {
            kinds[voxel] = codec.Decode(samples.AsSpan(voxel * width, width), point);
            if (kinds[voxel] != VoxelKind.Known)
                continue;
            // The points are gathered over samples that are done with. That holds while a point is no longer than its samples.
            point.CopyTo(samples.AsSpan(used));
            used += point.Length;
        }
        return new Patch(box, kinds, used == samples.Length ? samples : samples[..used]);
    }

    /// <summary>Checks that the result can be written to the path. Keep this image open until the output is committed.</summary>
    public ImageOutput CreateOutput(string path)
    {
        var format = ArrayFormat.Of(array.File.Path);
        if (!format.Matches(path) && !Directory.Exists(path))
        {
            throw new InputException(
                $"{path} must be a {format.Name} file like the input, because the output keeps the input's header and layout.\n"
                + $"End its name in {string.Join(" or ", format.Extensions)}.");
        }
        return new ImageOutput(array.File.CreateCopy(path, GridRank, array.MaskPath), codec);
    }

    public void Dispose()
    {
        array.File.Dispose();
        mask?.Dispose();
    }
}
