using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>What the pages of a TIFF are, by the descriptions of ImageJ, OME-TIFF and tifffile. Without one, they are slices.</summary>
/// <param name="Slices">Along depth or time.</param>
/// <param name="Channels">The components of a voxel, if each has pages of its own.</param>
internal sealed partial record TiffStack(int Slices, int Channels)
{
    private static readonly string WayOut = $"Choose one page with {Setting.Dataset.Mention("N")}, or save one volume.";

    /// <summary>Otherwise a slice's channels follow one another.</summary>
    public bool HasSlicesFastest { get; init; }

    /// <summary>Between slices, rows and columns.</summary>
    public double[]? Spacing { get; init; }

    public string? Unit { get; init; }

    /// <summary>Whether the description tells of the pages or the type, and so does not fit a copy.</summary>
    public bool IsDescribed { get; init; }

    public bool IsOme { get; init; }

    public bool IsImageJ => IsDescribed && !IsOme;

    public int Pages => Slices * Channels;

    public static TiffStack Read(string path, TiffDirectory first, int pages)
    {
        string text = first.Count(TiffTag.IMAGEDESCRIPTION) <= 16 << 20 ? first.Text(TiffTag.IMAGEDESCRIPTION) ?? "" : "";
        TiffStack stack = text.StartsWith("ImageJ=", StringComparison.Ordinal) ? OfImageJ(path, text, first, pages)
            : text.TrimEnd().EndsWith("OME>", StringComparison.Ordinal) ? OfOme(path, text, (int)first.Get(TiffTag.SAMPLESPERPIXEL, 1))
            : new TiffStack(pages, 1);
        if (Shaped().Match(text) is { Success: true } shaped && pages > 1
            && !shaped.Groups["length"].Captures.Select(length => length.Value).Where(length => length != "1").Take(1).Contains($"{pages}"))
            throw BadFile.Unsupported(path, "a shape with more than one axis of pages", "Save it as .npy or Zarr.");
        return (long)stack.Slices * stack.Channels == pages
            ? stack
            : throw BadFile.Unsupported(path, $"a description of {(long)stack.Slices * stack.Channels} images for {pages} pages", WayOut);
    }

    public int PageOf(int slice, int channel) => HasSlicesFastest ? channel * Slices + slice : slice * Channels + channel;

    /// <summary>ImageJ's terms, if there is more to say than that the pages are slices. Channels come fastest.</summary>
    public IEnumerable<KeyValuePair<TiffTag, object>> Compose()
    {
        if (Channels == 1 && Spacing is null)
            yield break;
        yield return new(
            TiffTag.IMAGEDESCRIPTION,
            FormattableString.Invariant($"ImageJ=1.11a\nimages={Pages}\nchannels={Channels}\nslices={Slices}\nhyperstack=true\nmode=grayscale\n")
                + (Spacing is null ? "" : $"unit={(Unit is null ? "pixel" : Lengths.Symbol(Unit))}\nspacing={SmallFile.Join("", Spacing[0])}\n"));
        if (Spacing is null)
            yield break;
        yield return new(TiffTag.RESOLUTIONUNIT, (int)ResUnit.NONE);
        yield return new(TiffTag.YRESOLUTION, 1 / Spacing[1]);
        yield return new(TiffTag.XRESOLUTION, 1 / Spacing[2]);
    }

    private static TiffStack OfImageJ(string path, string text, TiffDirectory first, int pages)
    {
        string[] lines = text.Split('\n');
        string? Value(string key) => Array.Find(lines, line => line.StartsWith($"{key}=", StringComparison.Ordinal))?[(key.Length + 1)..];
        double? Number(string key) => SmallFile.Number(path, key, Value(key));
        if (Value("cf") is not null)
            throw BadFile.Unsupported(path, "ImageJ's calibration function (cf)", "Convert it to 32-bit in ImageJ, which applies that.");
        double Step(TiffTag resolution) => first.Numbers(resolution) is [> 0 and < double.PositiveInfinity and var pixels] ? 1 / pixels : 1;
        int channels = Count(Number("channels"));
        int slices = Depth(path, Number("slices") ?? (Value("frames") is null ? (Number("images") ?? pages) / channels : 1), Number("frames"));
        return Calibrated(
            new TiffStack(slices, channels) { IsDescribed = true },
            (Value("unit") ?? Value("spacing")) is null
                ? null
                : [Number("slices") > 1 || Value("spacing") is not null ? Number("spacing") ?? 1 : null, Step(TiffTag.YRESOLUTION), Step(TiffTag.XRESOLUTION)],
            [Value("zunit") ?? Value("unit"), Value("yunit") ?? Value("unit"), Value("unit")]);
    }

    private static TiffStack OfOme(string path, string text, int bands)
    {
        if (SmallFile.Xml(path, Encoding.Latin1.GetBytes(text)).Descendants().Where(part => part.Name.LocalName == "Pixels").ToArray() is not [var pixels])
            throw BadFile.Unsupported(path, "OME-XML that does not describe one image", WayOut);
        double? Number(string key) => SmallFile.Number(path, key, (string?)pixels.Attribute(key));
        string order = (string?)pixels.Attribute("DimensionOrder") ?? "XYCZT";
        var stack = new TiffStack(Depth(path, Number("SizeZ"), Number("SizeT")), Count(Number("SizeC") / bands))
        {
            HasSlicesFastest = order.IndexOf(Number("SizeT") > 1 ? 'T' : 'Z', StringComparison.Ordinal) < order.IndexOf('C', StringComparison.Ordinal),
            IsDescribed = true,
            IsOme = true,
        };
        foreach (XElement plane in pixels.Elements().Where(part => part.Name.LocalName == "TiffData"))
        {
            int Index(string key) => (int)(SmallFile.Number(path, key, (string?)plane.Attribute(key)) ?? 0);
            if (Index("IFD") != stack.PageOf(Index("FirstZ") + Index("FirstT"), Index("FirstC")))
                throw BadFile.Unsupported(path, "OME TiffData out of their DimensionOrder", WayOut);
        }

        double?[] steps = [.. "ZYX".Select(axis => Number($"PhysicalSize{axis}"))];
        return Calibrated(
            stack, steps is [_, not null, not null] ? steps : null, [.. "ZYX".Select(axis => (string?)pixels.Attribute($"PhysicalSize{axis}Unit") ?? "um")]);
    }

    /// <summary>Slices without a spacing get that of the rows.</summary>
    private static TiffStack Calibrated(TiffStack stack, double?[]? steps, string?[] units)
    {
        if (steps is null)
            return stack;
        (double[] spacing, string? unit) = Lengths.InOneUnit([.. steps.Select(step => Math.Abs(step ?? 1)).Reverse()], units.Reverse());
        return stack with { Spacing = [steps[0] is null ? spacing[1] : spacing[2], spacing[1], spacing[0]], Unit = unit };
    }

    private static int Count(double? stated) => (int)Math.Clamp(stated is { } count && !double.IsNaN(count) ? count : 1, 1, int.MaxValue);

    private static int Depth(string path, double? slices, double? frames) => slices > 1 && frames > 1
        ? throw BadFile.Unsupported(path, "both slices and frames", WayOut) : Math.Max(Count(slices), Count(frames));

    [GeneratedRegex("""^\{"shape": \[((?<length>(?>[0-9]+)),? ?){1,64}\]""", RegexOptions.ExplicitCapture)]
    private static partial Regex Shaped();
}
