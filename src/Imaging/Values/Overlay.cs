using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>A file with one number for each voxel of another: a mask, the voxels to fill, or weights.</summary>
internal sealed class Overlay : IDisposable
{
    private readonly ArrayFile file;
    private readonly int gridRank;

    private Overlay(ArrayFile file, int gridRank) => (this.file, this.gridRank) = (file, Math.Min(gridRank, file.Info.Shape.Length));

    public string Path => file.Path;

    public static Overlay? Open(string option, string? path, ArrayFile image, int gridRank, List<string> warnings)
    {
        if (path is null)
            return null;
        ArrayFile file = ArrayFormat.OpenFile(path);
        if (file is PictureFile picture)
            file = new PictureOverlay(picture, isMask: option != "--weights");
        int[] grid = image.Info.Shape[..gridRank];
        string? fault = !file.Info.Shape.AsSpan().TrimEnd(1).SequenceEqual(grid.AsSpan().TrimEnd(1))
            ? $"has the shape {file.Info.ShapeText}, but the grid of {image.Path} is {string.Join('x', grid)}.\nGive one on the same grid."
            : file.Info.Type.IsComplex ? "holds complex numbers. Give one real number per voxel." : null;
        if (fault is null && (file.Info.Placement, image.Info.Placement) is ({ } own, { } wanted) && !own.Matches(wanted))
            warnings.Add($"{option} {path} lies elsewhere in the scanner than {image.Path}, by their headers. It is applied voxel by voxel all the same.");
        if (fault is null)
            return new Overlay(file, gridRank);
        file.Dispose();
        throw new InputException($"{option} {path} {fault}");
    }

    public static bool IsSet(double value) => value is not (0 or double.NaN);

    public double[] Read(Box box) => file.Read(gridRank, box);

    public void Dispose() => file.Dispose();
}
