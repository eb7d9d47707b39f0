using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>An axis whose steps are pages, so many pages apart.</summary>
internal sealed record PageAxis(ArrayAxis Axis, int Length, int Step);

/// <summary>What the pages of a TIFF are.</summary>
/// <param name="Leading">The axes before the rows, such as time and depth. None has the length 1.</param>
/// <param name="Channel">The axis behind the columns, if each channel has pages of its own.</param>
internal sealed record TiffStack(PageAxis[] Leading, PageAxis? Channel = null)
{
    public static TiffStack OnePage { get; } = new([]);

    /// <summary>Between slices, rows and columns.</summary>
    public double[]? Spacing { get; init; }

    public string? Unit { get; init; }

    public bool IsOme { get; init; }

    public bool IsImageJ { get; init; }

    /// <summary>The pages of one channel.</summary>
    public int Slices => Leading.Aggregate(1, (product, axis) => product * axis.Length);

    public int Channels => Channel?.Length ?? 1;

    public int Pages => Slices * Channels;

    /// <summary>From the letters and lengths of the pages' axes, the slowest first.</summary>
    public static TiffStack Of(IEnumerable<(char Letter, int Length)> axes)
    {
        (char Letter, int Length)[] used = [.. axes.Where(axis => axis.Length > 1)];
        PageAxis[] all =
        [
            .. used.Select((axis, i) => new PageAxis(
                AxisOf(axis.Letter, i + 1),
                axis.Length,
                used[(i + 1)..].Aggregate(1, (step, faster) => step * faster.Length))),
        ];
        PageAxis? channel = Array.Find(all, one => one.Axis.Kind == AxisKind.Channel);
        return new TiffStack(
            [.. all.Where(one => !ReferenceEquals(one, channel)).OrderBy(one => one.Axis.Name == "z")], channel);
    }

    /// <summary>
    /// The axes of the array: the leading ones, rows, columns, and channels or bands if there are several.
    /// </summary>
    /// <param name="hasBands">Whether a pixel has several samples.</param>
    /// <param name="areBandsApart">
    /// Whether those lie in planes of their own, which tifffile lists before the rows.
    /// </param>
    public ArrayAxis[] AxesWith(bool hasBands, bool areBandsApart)
    {
        int before = Leading.Length + (Channel is null ? 0 : 1), row = before + (hasBands && areBandsApart ? 2 : 1);
        ArrayAxis[] last = Channel is not null ? [Channel.Axis]
            : hasBands ? [new("", AxisKind.Component, areBandsApart ? before + 1 : before + 3)]
            : [];
        return [.. Leading.Select(one => one.Axis), AxisOf('Y', row), AxisOf('X', row + 1), .. last];
    }

    /// <param name="slice">The slice's number in the C order of the leading axes.</param>
    /// <param name="channel">From 0.</param>
    public int PageOf(int slice, int channel)
    {
        int page = channel * (Channel?.Step ?? 0);
        for (int axis = Leading.Length - 1; axis >= 0; slice /= Leading[axis--].Length)
            page += slice % Leading[axis].Length * Leading[axis].Step;
        return page;
    }

    /// <summary>For a new file, ImageJ's terms, if there is more to say than that the pages are slices.</summary>
    public IEnumerable<KeyValuePair<TiffTag, object>> Compose()
    {
        if (Spacing is null)
            yield break;
        yield return new(
            TiffTag.IMAGEDESCRIPTION,
            FormattableString.Invariant($"ImageJ=1.11a\nimages={Pages}\nchannels=1\nslices={Slices}\nhyperstack=true\n")
                + $"mode=grayscale\nunit={(Unit is null ? "pixel" : Lengths.Symbol(Unit))}\n"
                + $"spacing={SmallFile.Join("", Spacing[0])}\n");
        yield return new(TiffTag.RESOLUTIONUNIT, (int)ResUnit.NONE);
        yield return new(TiffTag.YRESOLUTION, 1 / Spacing[1]);
        yield return new(TiffTag.XRESOLUTION, 1 / Spacing[2]);
    }

    /// <summary>
    /// The letters are tifffile's, which include OME's. It has Q and I for pages of which nothing is known.
    /// </summary>
    private static ArrayAxis AxisOf(char letter, int number) => letter switch
    {
        'X' or 'Y' or 'Z' => new($"{char.ToLowerInvariant(letter)}", AxisKind.Space, number),
        'T' => new("t", AxisKind.Time, number),
        'C' or 'E' => new("c", AxisKind.Channel, number),
        'Q' or 'I' or 'S' => new("", AxisKind.Unknown, number),
        _ => new($"{char.ToLowerInvariant(letter)}", AxisKind.Batch, number),
    };
}
