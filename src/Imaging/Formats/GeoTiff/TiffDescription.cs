using System.Security;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The descriptions in which ImageJ, OME-TIFF and tifffile say what the pages of a TIFF are.</summary>
internal static partial class TiffDescription
{
    private const int Longest = 16 << 20;

    private static readonly string WayOut = $"Choose one page with {Setting.Dataset.Mention("N")}, or save one volume.";

    /// <summary>Without a description, the pages are slices.</summary>
    public static TiffStack Read(string path, TiffDirectory first, int pages)
    {
        string text = TextOf(first);
        TiffStack stack = IsImageJ(text) ? OfImageJ(path, text, first, pages)
            : IsOme(text) ? OfOme(path, text, (int)first.Get(TiffTag.SAMPLESPERPIXEL, 1), pages)
            : OfShape(path, text, pages);
        return stack.Leading is [{ Axis.Name: "" } only]
            ? stack with { Leading = [only with { Axis = only.Axis with { Name = "z" } }] }
            : stack;
    }

    /// <summary>Whether the description tells of all pages, and so does not fit one that is taken out.</summary>
    public static bool TellsOfPages(TiffDirectory page) =>
        TextOf(page) is var text && (IsImageJ(text) || IsOme(text) || Shaped().IsMatch(text));

    /// <summary>
    /// A description for a copy, with its new type and name, and without the range of the old values.
    /// </summary>
    /// <param name="page">The first page.</param>
    /// <param name="newType">The copy's type, if that is another.</param>
    /// <param name="name">The copy's file name. OME's readers would otherwise take the pixels from the input.</param>
    public static byte[] ForCopy(TiffDirectory page, SampleType? newType, string name)
    {
        string text = page.Text(TiffTag.IMAGEDESCRIPTION)!;
        if (IsOme(text))
        {
            string escaped = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(SecurityElement.Escape(name)));
            text = FileName().Replace(text, _ => $"\"{escaped}\"");
            if (newType is { } type)
            {
                string ome = type.Number == NumberType.Float64 ? "double" : "float";
                text = SignificantBits().Replace(PixelType().Replace(text, $"\"{ome}\""), $"\"{8 * type.Bytes}\"");
            }
        }

        return Encoding.Latin1.GetBytes(
            (IsImageJ(text) && newType is not null ? DisplayRange().Replace(text, "") : text) + '\0');
    }

    private static string TextOf(TiffDirectory page) =>
        page.Count(TiffTag.IMAGEDESCRIPTION) <= Longest ? page.Text(TiffTag.IMAGEDESCRIPTION) ?? "" : "";

    private static bool IsImageJ(string text) => text.StartsWith("ImageJ=", StringComparison.Ordinal);

    private static bool IsOme(string text) => text.TrimEnd().EndsWith("OME>", StringComparison.Ordinal);

    private static TiffStack Checked(string path, int pages, params (char Letter, int Length)[] axes) =>
        axes.Aggregate(1.0, (product, axis) => product * axis.Length) is var images && images == pages
            ? TiffStack.Of(axes)
            : throw BadFile.Unsupported(path, $"a description of {images} images for {pages} pages", WayOut);

    /// <summary>tifffile states the whole array's shape, whose first axes are the pages, and may name them.</summary>
    private static TiffStack OfShape(string path, string text, int pages)
    {
        if (pages == 1 || Shaped().Match(text) is not { Success: true } shaped)
            return TiffStack.Of([('Z', pages)]);
        string letters = Letters().Match(text).Groups[1].Value;
        List<(char, int)> axes = [];
        for (double product = 1; product < pages && axes.Count < shaped.Groups["length"].Captures.Count;)
        {
            int length = Count(SmallFile.Number(shaped.Groups["length"].Captures[axes.Count].Value));
            axes.Add((axes.Count < letters.Length ? letters[axes.Count] : 'Q', length));
            product *= length;
        }

        return Checked(path, pages, [.. axes]);
    }

    private static TiffStack OfImageJ(string path, string text, TiffDirectory first, int pages)
    {
        string[] lines = text.Split('\n');
        string? Value(string key) =>
            Array.Find(lines, line => line.StartsWith($"{key}=", StringComparison.Ordinal))?[(key.Length + 1)..];
        double? Number(string key) => SmallFile.Number(path, key, Value(key));
        if (Value("cf") is not null)
            throw BadFile.Unsupported(
                path, "ImageJ's calibration function (cf)", "Convert it to 32-bit in ImageJ, which applies that.");
        double Step(TiffTag resolution) =>
            first.Numbers(resolution) is [> 0 and < double.PositiveInfinity and var pixels] ? 1 / pixels : 1;
        int channels = Count(Number("channels"));
        int slices = Count(Number("slices") ?? (Value("frames") is null ? (Number("images") ?? pages) / channels : 1));
        double? depth = Number("slices") > 1 || Value("spacing") is not null ? Number("spacing") ?? 1 : null;
        return Calibrated(
            Checked(path, pages, ('T', Count(Number("frames"))), ('Z', slices), ('C', channels)) with
            {
                IsImageJ = true,
            },
            (Value("unit") ?? Value("spacing")) is null
                ? null
                : [depth, Step(TiffTag.YRESOLUTION), Step(TiffTag.XRESOLUTION)],
            [Value("zunit") ?? Value("unit"), Value("yunit") ?? Value("unit"), Value("unit")]);
    }

    private static TiffStack OfOme(string path, string text, int bands, int pages)
    {
        XElement root = SmallFile.Xml(path, Encoding.Latin1.GetBytes(text));
        if (root.Descendants().Where(part => part.Name.LocalName == "Pixels").ToArray() is not [var pixels])
            throw BadFile.Unsupported(path, "OME-XML that does not describe one image", WayOut);
        if (root.Descendants().Any(part => part.Name.LocalName.StartsWith("ModuloAlong", StringComparison.Ordinal)))
            throw BadFile.Unsupported(path, "OME's Modulo annotations, which fold further axes into z, t or c", WayOut);
        double? Number(string key) => SmallFile.Number(path, key, (string?)pixels.Attribute(key));
        if (((string?)pixels.Attribute("DimensionOrder") ?? "XYCZT") is not ['X', 'Y', .. var order]
            || !order.Order().SequenceEqual("CTZ"))
            throw BadFile.Corrupt(path, "its DimensionOrder is illegible");
        (char Letter, int Length)[] axes =
            [
                .. order.Reverse()
                    .Select(letter => (letter, Count(Number($"Size{letter}") / (letter == 'C' ? bands : 1)))),
            ];
        TiffStack stack = Checked(path, pages, axes) with { IsOme = true };
        foreach (XElement plane in pixels.Elements().Where(part => part.Name.LocalName == "TiffData"))
        {
            double Index(string key) => SmallFile.Number(path, key, (string?)plane.Attribute(key)) ?? 0;
            if (Index("IFD") != axes.Aggregate(0.0, (page, axis) => page * axis.Length + Index($"First{axis.Letter}")))
                throw BadFile.Unsupported(path, "OME TiffData out of their DimensionOrder", WayOut);
        }

        double?[] steps = [.. "ZYX".Select(axis => Number($"PhysicalSize{axis}"))];
        string?[] units = [.. "ZYX".Select(axis => (string?)pixels.Attribute($"PhysicalSize{axis}Unit") ?? "um")];
        return Calibrated(stack, steps is [_, not null, not null] ? steps : null, units);
    }

    /// <summary>Slices without a spacing get that of the rows.</summary>
    private static TiffStack Calibrated(TiffStack stack, double?[]? steps, string?[] units)
    {
        if (steps is null)
            return stack;
        (double[] spacing, string? unit) =
            Lengths.InOneUnit([.. steps.Select(step => Math.Abs(step ?? 1)).Reverse()], units.Reverse());
        return stack with
        {
            Spacing = [steps[0] is null ? spacing[1] : spacing[2], spacing[1], spacing[0]],
            Unit = unit,
        };
    }

    private static int Count(double? stated) =>
        (int)Math.Clamp(stated is { } count && !double.IsNaN(count) ? count : 1, 1, int.MaxValue);

    [GeneratedRegex("""^\{(.*, )?"shape": \[((?<length>(?>[0-9]+)),? ?){1,64}\]""", RegexOptions.ExplicitCapture)]
    private static partial Regex Shaped();

    [GeneratedRegex("\"axes\": \"([A-Z]+)\"")]
    private static partial Regex Letters();

    [GeneratedRegex("""(?<=<(\w+:)?UUID\s[^<>]{0,200}?FileName=)("[^"<]*"|'[^'<]*')""")]
    private static partial Regex FileName();

    [GeneratedRegex("""(?<=\s(Pixel)?Type=)["'](u?int(8|16|32)|bit)["']""")]
    private static partial Regex PixelType();

    [GeneratedRegex("""(?<=\sSignificantBits=)["'][0-9]+["']""")]
    private static partial Regex SignificantBits();

    [GeneratedRegex("^(min|max)=.*\n", RegexOptions.Multiline)]
    private static partial Regex DisplayRange();
}
