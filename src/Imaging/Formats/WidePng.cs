using System.Runtime.InteropServices;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Png;
using SixLabors.ImageSharp.PixelFormats;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>PNG with 16 bits per sample, which Skia lacks.</summary>
internal static class WidePng
{
    public static byte[] Decode(string path)
    {
        using Image<Rgba64> image = Unpacking.Fill(path, "PNG", () => Image.Load<Rgba64>(path, new PngDecoder { IgnoreMetadata = true }));
        var rgba = new byte[8L * image.Width * image.Height];
        image.CopyPixelDataTo(rgba);
        return rgba;
    }

    public static void Encode(Raster raster, Stream stream)
    {
        using Image<Rgba64> image = Image.LoadPixelData<Rgba64>(MemoryMarshal.Cast<byte, Rgba64>(raster.Rgba.AsSpan()), raster.Width, raster.Height);
        image.Save(stream, new PngEncoder
        {
            BitDepth = PngBitDepth.Bit16,
            ColorType = raster.IsOpaque ? raster.IsGrey ? PngColorType.Grayscale : PngColorType.Rgb
                : raster.IsGrey ? PngColorType.GrayscaleWithAlpha : PngColorType.RgbWithAlpha,
        });
    }
}
