using System.Runtime.InteropServices;
using SkiaSharp;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>A PNG or JPEG picture in memory: red, green, blue and alpha of each pixel, row by row from the top.</summary>
internal sealed record Raster(int Height, int Width, bool IsGrey, byte[] Rgba)
{
    public const int MostPixels = 1 << 27, LongestSide = 65500;

    private const int JpegQuality = 95;

    /// <summary>Where a PNG file states its bit depth and colour type, and the bit of the type that means colour.</summary>
    private const int DepthPlace = 24, TypePlace = 25, ColourBit = 2;

    /// <summary>The colour profile. It is passed on, and not applied.</summary>
    public SKColorSpace? Profile { get; init; }

    public bool IsLossy { get; init; }

    public int Channels => IsGrey ? 1 : 3;

    public bool IsOpaque => Enumerable.Range(0, Height * Width).All(pixel => Rgba[4 * pixel + 3] == byte.MaxValue);

    public static void CheckSize(string path, int height, int width)
    {
        if ((long)height * width > MostPixels || Math.Max(height, width) > LongestSide)
        {
            throw new InputException(
                $"{path} has {height}x{width} pixels, and the limit for pictures is {MostPixels:N0} in all and {LongestSide:N0} a side.\n"
                + "Use a .npy file, which is not held in memory.");
        }
    }

    public static Raster Load(string path)
    {
        byte[] head;
        using (FileStore content = FileStore.OpenInput(path))
            head = content.Head(TypePlace + 1);
        using FileStream stream = File.OpenRead(path);
        using SKCodec? codec = SKCodec.Create(stream);
        if (codec?.EncodedFormat is not (SKEncodedImageFormat.Png or SKEncodedImageFormat.Jpeg))
            throw BadFile.Corrupt(path, "it has no readable PNG or JPEG header");
        bool isPng = codec.EncodedFormat == SKEncodedImageFormat.Png;
        if (isPng && head[DepthPlace] > 8)
            throw new InputException($"{path} has 16 bits per sample, and pictures are read with 8.\nSave it as .npy to keep them, or with 8 bits.");
        SKImageInfo info = codec.Info.WithColorType(SKColorType.Rgba8888).WithAlphaType(SKAlphaType.Unpremul);
        CheckSize(path, info.Height, info.Width);

        // Without a colour space to convert to, the samples come as they are stored.
        if (codec.GetPixels(info.WithColorSpace(null), out byte[] rgba) != SKCodecResult.Success)
            throw BadFile.Corrupt(path, "its pixels cannot all be decoded");
        bool isGrey = isPng ? (head[TypePlace] & ColourBit) == 0 : codec.Info.ColorType == SKColorType.Gray8;
        return new Raster(info.Height, info.Width, isGrey, rgba) { Profile = isGrey ? null : info.ColorSpace, IsLossy = !isPng }.Upright(codec.EncodedOrigin);
    }

    public void Save(Stream stream, bool asJpeg)
    {
        bool isOpaque = IsOpaque, oneChannel = IsGrey && isOpaque;
        var info = new SKImageInfo(
            Width, Height, oneChannel ? SKColorType.Gray8 : SKColorType.Rgba8888, isOpaque ? SKAlphaType.Opaque : SKAlphaType.Unpremul, Profile);
        using SKImage image = SKImage.FromPixelCopy(info, oneChannel ? Rgba.Where((_, place) => place % 4 == 0).ToArray() : Rgba);
        using SKPixmap pixels = image.PeekPixels();
        using SKData encoded = (asJpeg
            ? pixels.Encode(new SKJpegEncoderOptions(JpegQuality, SKJpegEncoderDownsample.Downsample444, SKJpegEncoderAlphaOption.Ignore))
            : pixels.Encode(SKPngEncoderOptions.Default)) ?? throw new IOException("The picture could not be encoded.");
        encoded.SaveTo(stream);
    }

    /// <summary>Applies the EXIF orientation, which the output will not have. An origin names the sides of the first row and the first column.</summary>
    private Raster Upright(SKEncodedOrigin origin)
    {
        if (origin == SKEncodedOrigin.TopLeft)
            return this;
        bool swaps = origin >= SKEncodedOrigin.LeftTop;
        bool fromRight = origin is SKEncodedOrigin.TopRight or SKEncodedOrigin.BottomRight or SKEncodedOrigin.RightTop or SKEncodedOrigin.RightBottom;
        bool fromBottom = origin is SKEncodedOrigin.BottomRight or SKEncodedOrigin.BottomLeft or SKEncodedOrigin.RightBottom or SKEncodedOrigin.LeftBottom;
        Raster upright = this with { Height = swaps ? Width : Height, Width = swaps ? Height : Width, Rgba = new byte[Rgba.Length] };
        Span<uint> from = MemoryMarshal.Cast<byte, uint>(Rgba.AsSpan()), to = MemoryMarshal.Cast<byte, uint>(upright.Rgba.AsSpan());
        for (int pixel = 0; pixel < from.Length; pixel++)
        {
            (int row, int column) = swaps ? (pixel % Width, pixel / Width) : (pixel / Width, pixel % Width);
            to[(fromBottom ? upright.Height - 1 - row : row) * upright.Width + (fromRight ? upright.Width - 1 - column : column)] = from[pixel];
        }
        return upright;
    }
}
