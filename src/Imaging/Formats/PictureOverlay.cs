using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>A picture as one number from 0 to 1 per pixel: its brightest channel times its alpha.</summary>
/// <param name="picture">Grey or colour.</param>
/// <param name="isMask">JPEG leaves faint ripples in black, so such a mask is cut at half intensity.</param>
internal sealed class PictureOverlay(PictureFile picture, bool isMask)
    : ArrayFile(picture.Path, PictureFile.Describe(picture.Raster, []) with { IsScaled = true }, picture.Context)
{
    public override double[] Read(int gridRank, Box box)
    {
        Raster raster = picture.Raster;
        var samples = new double[box.Volume];
        foreach (Int3 place in box)
        {
            int pixel = 4 * (place.X * raster.Width + place.Y);
            double brightest = Math.Max(raster[pixel], Math.Max(raster[pixel + 1], raster[pixel + 2]));
            double value = brightest * raster[pixel + 3] / ((double)raster.White * raster.White);
            samples[box.IndexOf(place)] = isMask && raster.IsLossy ? Math.Round(value) : value;
        }
        return samples;
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        throw new NotSupportedException("Masks and weights are only read.");

    public override void Dispose() => picture.Dispose();
}
