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

    /// <summary>A string or an array may be of a tag that the library does not know.</summary>
    public static void Set(Tiff tiff, TiffTag tag, object value)
    {
        if (value is not (string or Array))
        {
            Check(tiff.SetField(tag, value));
            return;
        }

        TiffType type = value switch { string => TiffType.ASCII, short[] => TiffType.SHORT, _ => TiffType.DOUBLE };
        short count = value is string ? TiffFieldInfo.Variable : TiffFieldInfo.Variable2;
        if (tiff.FindFieldInfo(tag, TiffType.ANY) is not { } known)
            tiff.MergeFieldInfo([known = new TiffFieldInfo(tag, count, count, type, FieldBit.Custom, true, value is Array, tag.ToString())], 1);
        int length = value is Array array ? array.Length : ((string)value).Length + 1;
        Check(known.PassCount ? tiff.SetField(tag, length, value) : tiff.SetField(tag, value));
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
