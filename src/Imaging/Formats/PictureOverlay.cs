using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>A picture as one number from 0 to 1 per pixel: its brightest channel times its alpha.</summary>
/// <param name="picture">Grey or colour.</param>
/// <param name="isMask">JPEG leaves faint ripples in black, so such a mask is cut at half intensity.</param>
internal sealed class PictureOverlay(PictureFile picture, bool isMask) : ArrayFile(picture.Path, PictureFile.Describe(picture.Raster, []))
{
    public override double[] Read(int gridRank, Box box)
    {
        Raster raster = picture.Raster;
        var samples = new double[box.Volume];
        foreach (Int3 place in box)
        {
            ReadOnlySpan<byte> pixel = raster.Rgba.AsSpan(4 * (place.X * raster.Width + place.Y), 4);
            double value = Math.Max(pixel[0], Math.Max(pixel[1], pixel[2])) * pixel[3] / (double)(byte.MaxValue * byte.MaxValue);
            samples[box.IndexOf(place)] = isMask && raster.IsLossy ? Math.Round(value) : value;
        }
        return samples;
    }

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        throw new NotSupportedException("Masks and weights are only read.");

    public override void Dispose() => picture.Dispose();
}
