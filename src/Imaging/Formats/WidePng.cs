using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Png;
using SixLabors.ImageSharp.PixelFormats;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>PNG with 16 bits per sample, and grey with alpha, which Skia lacks.</summary>
internal static class WidePng
{
    public static byte[] Decode(string path, ByteStore content)
    {
        using Stream stream = StoreStream.Buffered(content);
        using Image<Rgba64> image =
            Unpacking.Fill(path, "PNG", () => Image.Load<Rgba64>(stream, new PngDecoder { IgnoreMetadata = true }));
        var rgba = new byte[8L * image.Width * image.Height];
        image.CopyPixelDataTo(rgba);
        return rgba;
    }

    public static void Encode(Raster raster, Stream stream)
    {
        using Image image = raster.IsWide
            ? Image.LoadPixelData<Rgba64>(raster.Rgba, raster.Width, raster.Height)
            : Image.LoadPixelData<Rgba32>(raster.Rgba, raster.Width, raster.Height);
        image.Save(stream, new PngEncoder
        {
            BitDepth = raster.IsWide ? PngBitDepth.Bit16 : PngBitDepth.Bit8,
            ChunkFilter = PngChunkFilter.ExcludeAll,
            ColorType = raster.IsOpaque ? raster.IsGrey ? PngColorType.Grayscale : PngColorType.Rgb
                : raster.IsGrey ? PngColorType.GrayscaleWithAlpha : PngColorType.RgbWithAlpha,
        });
    }
}
