using BitMiracle.LibTiff.Classic;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>Opens TIFFs so that the library's complaints become exceptions and never reach the console.</summary>
internal static class LibTiff
{
    [ThreadStatic]
    private static string? complaint;

    static LibTiff() => Tiff.SetErrorHandler(new Listener());

    public static Tiff Open(Stream stream, string mode)
    {
        complaint = null;
        Tiff? tiff = Tiff.ClientOpen("TIFF", mode, stream, new TiffStream());
        Check(tiff is not null);
        return tiff!;
    }

    /// <summary>Packs some rows of bytes, by writing them as a file of one strip.</summary>
    public static byte[] Encode(Compression compression, byte[] bytes, int rows)
    {
        var file = new MemoryStream();
        using Tiff tiff = Open(file, "w");
        (TiffTag, int)[] tags =
        [
            (TiffTag.IMAGEWIDTH, bytes.Length / rows), (TiffTag.IMAGELENGTH, rows), (TiffTag.ROWSPERSTRIP, rows),
            (TiffTag.BITSPERSAMPLE, 8), (TiffTag.PLANARCONFIG, 1), (TiffTag.COMPRESSION, (int)compression),
        ];
        foreach ((TiffTag tag, int value) in tags)
            Check(tiff.SetField(tag, value));
        int start = (int)file.Length;
        Check(tiff.WriteEncodedStrip(0, bytes, bytes.Length) >= 0);
        return file.ToArray()[start..];
    }

    public static void Check(bool succeeded)
    {
        (string? cause, complaint) = (complaint, null);
        if (!succeeded)
            throw new IOException(cause ?? "LibTiff gives no cause");
    }

    private sealed class Listener : TiffErrorHandler
    {
        public override void ErrorHandler(Tiff tif, string method, string format, params object[] args) =>
            complaint ??= string.Format(System.Globalization.CultureInfo.InvariantCulture, format, args).ReplaceLineEndings(" ");

        public override void WarningHandler(Tiff tif, string method, string format, params object[] args)
        {
            // It warns of every GeoTIFF tag.
        }
    }
}
