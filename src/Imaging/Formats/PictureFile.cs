using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>A PNG or JPEG file as rows × columns, and × 3 if it has colour. Alpha is no part of the array.</summary>
/// <param name="path">The file.</param>
/// <param name="raster">Its pixels.</param>
/// <param name="info">What it says.</param>
/// <param name="hidesTransparent">Whether fully transparent pixels, which may hide any colour, are read as NaN.</param>
/// <param name="context">The one in which it was opened.</param>
internal sealed class PictureFile(
    string path, Raster raster, ArrayInfo info, bool hidesTransparent, FileContext context)
    : ArrayFile(path, info, context)
{
    public static string[] Extensions { get; } = [".png", ".jpg", ".jpeg"];

    public Raster Raster => raster;

    public static bool IsNamedLikeOne(string path) => Extensions.Contains(System.IO.Path.GetExtension(path), StringComparer.OrdinalIgnoreCase);

    public static bool IsJpeg(string path) => !path.EndsWith(".png", StringComparison.OrdinalIgnoreCase);

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        var raster = Raster.Load(path, context.Store, reading.IsLiteral, context.Memory);
        var sidecars = new GdalSidecars(path, context.Store);
        bool isBlended = Enumerable.Range(0, raster.Height * raster.Width).Any(pixel => raster[4 * pixel + 3] % raster.White != 0);
        string[] profile = raster.Profile is { IsSrgb: false } ? ["the colour profile"] : [];
        ArrayInfo info = sidecars.Describe(Describe(raster, raster.IsGrey ? [] : [3]) with
        {
            MarksMissing = !raster.IsOpaque,
            Extras = [.. isBlended ? ["partial transparency"] : Array.Empty<string>(), .. profile],
        });
        var file = new PictureFile(path, raster, info, !reading.IsLiteral, context)
        {
            Companions = sidecars.Files,
            LostInCopy = [.. sidecars.Files.Select(sidecar => $"what {sidecar} says"), .. raster.IsWide ? profile : []],
        };
        return reading.IsLiteral ? file : sidecars.Decode(new Coding(), raster.Channels).On(file);
    }

    public static ArrayInfo Describe(Raster raster, int[] value) =>
        new([raster.Height, raster.Width, .. value], new SampleType(raster.IsWide ? NumberType.UInt16 : NumberType.UInt8))
        {
            GridRank = 2,
            Hint = ValueHint.Picture,
        };

    /// <summary>Any grid rank will do, as the axes that the box leaves out follow in C order.</summary>
    public override double[] Read(int gridRank, Box box)
    {
        var wanted = new Box(box.Start, new Int3(box.End.X, gridRank > 1 ? box.End.Y : raster.Width, gridRank > 2 ? box.End.Z : raster.Channels));
        var samples = new double[wanted.Volume];
        int next = 0;
        foreach (Int3 place in wanted)
        {
            int pixel = 4 * (place.X * raster.Width + place.Y);
            samples[next++] = hidesTransparent && raster[pixel + 3] == 0 ? double.NaN : raster[pixel + place.Z];
        }

        return samples;
    }

    /// <summary>Its pixels, the output's, and those that are encoded.</summary>
    public override long WorkingBytes(int threads) => 3L * raster.Rgba.Length;

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        new PictureWriter(target.Protecting(Path), raster with { Rgba = [.. raster.Rgba] }, raster.White);

    public override void Dispose()
    {
        // The file was closed once it had been decoded.
    }
}
