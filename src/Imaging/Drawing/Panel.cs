using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers;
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

    /// <summary>What the file says of the grid's axes. Without names, they are x, y and z in turn.</summary>
    public ArrayAxis[] Axes { get; init; } = [];

    /// <summary>Whether the file names depth or time first, and then the rows and columns of a picture.</summary>
    public bool HasDepthFirst => Axes is [{ Name: not ("" or "x" or "X") }, _, _];

    public static Panel Of(string title, ManifoldImage image) => new(title, image, image.Codec, image.Array.SamplesPerVoxel)
    {
        Spacing = image.Spacing,
        Axes = [.. Enumerable.Range(0, image.GridRank).Select(image.Array.File.Info.AxisAt)],
        Layout = image.Array.File.Info switch
        {
            { Hint: ValueHint.Picture } => PageLayout.Picture,
            { GridRank: 3, Axes: [] or [{ Name: "" or "x" or "X" }, ..] } => PageLayout.Scan,
            _ => PageLayout.Matrix,
        },
    };

    public string NameOf(int axis) =>
        Axes.ElementAtOrDefault(axis) is { Name: not "" } named
            ? named.Label
            : $"{"xyz"[HasDepthFirst ? 2 - axis : axis]}";

    /// <summary>By the file's name or number for it, or else by the letter that it would usually have.</summary>
    public int AxisNamed(string word) => AxisRoles.TryFind(word, Axes)
        ?? (word is [var letter]
        && "xyz".IndexOf(char.ToLowerInvariant(letter), StringComparison.Ordinal) is >= 0 and var usual
            ? HasDepthFirst ? 2 - usual : usual
            : throw new Refusal.BadValue(
                Setting.Slice,
                word,
                $"one of {string.Join(", ", Enumerable.Range(0, 3).Select(NameOf))} and a slice's number")
                    .ToException());

    /// <summary>A point as its file would hold it.</summary>
    public double[] Samples(double[] point)
    {
        var samples = new double[SamplesPerVoxel];
        Codec.Encode(point, samples);
        return samples;
    }
}
