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
