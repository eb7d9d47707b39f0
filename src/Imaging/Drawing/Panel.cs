using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>How the axes of an image are usually laid on the page.</summary>
internal enum PageLayout
{
    /// <summary>The first axis runs down. The components of a vector follow the axes.</summary>
    Matrix,

    /// <summary>The first axis runs right and the second up, as in a viewer for scans. The components follow the axes.</summary>
    Scan,

    /// <summary>The first axis runs down, but x points right and y up, as in a normal map. Samples run from 0 to 255.</summary>
    Picture,
}

/// <summary>An image to be drawn under a title.</summary>
internal sealed record Panel(string Title, IImageSource Source, VoxelCodec Codec, int SamplesPerVoxel)
{
    public PageLayout Layout { get; init; }

    public double[] Spacing { get; init; } = [1, 1, 1];

    public static Panel Of(string title, ManifoldImage image) => new(title, image, image.Codec, image.Array.SamplesPerVoxel)
    {
        Spacing = image.Spacing,
        Layout = image.Array.File.Info switch
        {
            { Hint: ValueHint.Picture } => PageLayout.Picture,
            { GridRank: 3 } => PageLayout.Scan,
            _ => PageLayout.Matrix,
        },
    };

    /// <summary>A point as its file would hold it.</summary>
    public double[] Samples(double[] point)
    {
        var samples = new double[SamplesPerVoxel];
        Codec.Encode(point, samples);
        return samples;
    }
}
