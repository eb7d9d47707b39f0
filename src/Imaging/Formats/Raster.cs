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

    /// <summary>Pixels per byte, of one bit each under Deflate.</summary>
    private const long LargestRatio = 8 * 1032;

    /// <summary>The colour profile. It is passed on, and not applied.</summary>
    public SKColorSpace? Profile { get; init; }

    public bool IsLossy { get; init; }

    /// <summary>What a copy in the same format keeps.</summary>
    public PictureMetadata? Metadata { get; init; }

    public int Channels => IsGrey ? 1 : 3;

    /// <summary>Whether a sample has two bytes.</summary>
    public bool IsWide => Rgba.Length > 4L * Height * Width;

    public int White => IsWide ? ushort.MaxValue : byte.MaxValue;

    public bool IsOpaque => Enumerable.Range(0, Height * Width).All(pixel => this[4 * pixel + 3] == White);

    public int this[int sample]
    {
        get => IsWide ? MemoryMarshal.Cast<byte, ushort>(Rgba.AsSpan())[sample] : Rgba[sample];
        set
        {
            if (IsWide)
                MemoryMarshal.Cast<byte, ushort>(Rgba.AsSpan())[sample] = (ushort)value;
            else
                Rgba[sample] = (byte)value;
        }
    }

    public static void CheckSize(string path, int height, int width)
    {
        if ((long)height * width > MostPixels || Math.Max(height, width) > LongestSide)
        {
            throw new InputException(
                $"{path} has {height}x{width} pixels, and the limit for pictures is {MostPixels:N0} in all and {LongestSide:N0} a side.\n"
                + "Use a .npy file, which is not held in memory.");
        }
    }

    public static Raster Load(string path, IStore store, bool isLiteral = false, long memory = long.MaxValue)
    {
        using ByteStore content = store.OpenInput(path);
        using Stream stream = StoreStream.Buffered(content);
        using SKCodec? codec = SKCodec.Create(stream);
        if (codec?.EncodedFormat is not (SKEncodedImageFormat.Png or SKEncodedImageFormat.Jpeg))
            throw BadFile.Corrupt(path, "it has no readable PNG or JPEG header");
        PngChunks? png = codec.EncodedFormat == SKEncodedImageFormat.Png ? PngChunks.Read(path, content) : null;
        if (png is { IsAnimated: true } && !isLiteral)
            throw BadFile.Unsupported(path, "animation (acTL)", "Save its frames as a TIFF stack.");
        SKImageInfo info = codec.Info.WithColorType(SKColorType.Rgba8888).WithAlphaType(SKAlphaType.Unpremul);
        CheckSize(path, info.Height, info.Width);

        if ((long)info.Height * info.Width > LargestRatio * content.Length)
            throw BadFile.Corrupt(path, $"its {content.Length:N0} bytes cannot hold {info.Height}x{info.Width} pixels");

        double pixelBytes = (png is { IsWide: true } ? 8.0 : 4.0) * info.Height * info.Width;
        MemoryLimit.Require(memory, 3 * pixelBytes, $"the picture {path}", "convert it to .npy");

        // Without a colour space to convert to, the samples come as they are stored.
        byte[] rgba = png is { IsWide: true } ? WidePng.Decode(path, content)
            : codec.GetPixels(info.WithColorSpace(null), out byte[] pixels) == SKCodecResult.Success ? pixels
            : throw BadFile.Corrupt(path, "its pixels cannot all be decoded");
        bool isGrey = png?.IsGrey ?? codec.Info.ColorType == SKColorType.Gray8;
        SKEncodedOrigin origin = png is null || isLiteral ? codec.EncodedOrigin : png.Origin;
        return new Raster(info.Height, info.Width, isGrey, rgba)
        {
            Profile = isGrey ? null : info.ColorSpace,
            IsLossy = png is null,
            Metadata = PictureMetadata.Read(content, png is null, origin != SKEncodedOrigin.TopLeft),
        }.Upright(origin);
    }

    public void Save(Stream stream, bool asJpeg)
    {
        if (Metadata is not { Parts.Count: > 0 } || Metadata.IsOfJpeg != asJpeg)
        {
            Encode(stream, asJpeg);
            return;
        }

        using var encoded = new MemoryStream();
        Encode(encoded, asJpeg);
        Metadata.Write(encoded.GetBuffer().AsSpan(0, (int)encoded.Length), stream);
    }

    private void Encode(Stream stream, bool asJpeg)
    {
        bool isOpaque = IsOpaque, oneChannel = IsGrey && isOpaque;
        if (IsWide || (IsGrey && !isOpaque && !asJpeg))
        {
            WidePng.Encode(this, stream);
            return;
        }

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
        for (int pixel = 0, size = IsWide ? 8 : 4; pixel < Height * Width; pixel++)
        {
            (int row, int column) = swaps ? (pixel % Width, pixel / Width) : (pixel / Width, pixel % Width);
            int place = (fromBottom ? upright.Height - 1 - row : row) * upright.Width + (fromRight ? upright.Width - 1 - column : column);
            Array.Copy(Rgba, size * pixel, upright.Rgba, size * place, size);
        }
        return upright;
    }
}
