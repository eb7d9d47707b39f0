using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>A PNG or JPEG file as rows × columns, and × 3 if it has colour, of numbers from 0 to 255. Alpha is no part of the array.</summary>
internal sealed class PictureFile(string path, Raster raster) : ArrayFile(path, Describe(raster, raster.IsGrey ? [] : [3]))
{
    public static string[] Extensions { get; } = [".png", ".jpg", ".jpeg"];

    public Raster Raster => raster;

    /// <summary>Whether fully transparent pixels are read as NaN.</summary>
    public bool HidesTransparent { get; set; }

    public static bool IsNamedLikeOne(string path) => Extensions.Contains(System.IO.Path.GetExtension(path), StringComparer.OrdinalIgnoreCase);

    public static ArrayFile Open(string path) => new PictureFile(path, Raster.Load(path));

    public static ArrayInfo Describe(Raster raster, int[] value) =>
        new([raster.Height, raster.Width, .. value], new SampleType(NumberType.UInt8)) { GridRank = 2, Hint = ValueHint.Picture };

    /// <summary>Any grid rank will do, as the axes that the box leaves out follow in C order.</summary>
    public override double[] Read(int gridRank, Box box)
    {
        int channels = raster.Channels;
        var wanted = new Box(box.Start, new Int3(box.End.X, gridRank > 1 ? box.End.Y : raster.Width, gridRank > 2 ? box.End.Z : channels));
        var samples = new double[wanted.Volume];
        int next = 0;
        foreach (Int3 place in wanted)
        {
            int pixel = 4 * (place.X * raster.Width + place.Y);
            samples[next++] = HidesTransparent && raster.Rgba[pixel + 3] == 0 ? double.NaN : raster.Rgba[pixel + place.Z];
        }

        return samples;
    }

    /// <summary>Its pixels, the output's, and those that are encoded.</summary>
    public override long WorkingBytes(int threads) => 3L * raster.Rgba.Length;

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        new PictureWriter(target, [Path, .. otherFiles], raster with { Rgba = [.. raster.Rgba] }, white: byte.MaxValue);

    public override void Dispose()
    {
        // The file was closed once it had been decoded.
    }
}
