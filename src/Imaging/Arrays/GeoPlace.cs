using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Imaging.Arrays;

/// <summary>A reference system on the earth. One with neither a code nor a text is known only in the terms of its own format.</summary>
internal sealed partial record ReferenceSystem(int? Epsg, bool? IsGeographic, string? Text = null)
{
    private const int Wgs84Code = 4326, UtmNorth = 32600, UtmSouth = 32700, Zones = 60;

    private const string Wgs84Text = "GEOGCS[\"WGS 84\",DATUM[\"WGS_1984\",SPHEROID[\"WGS 84\",6378137,298.257223563]],PRIMEM[\"Greenwich\",0],"
        + "UNIT[\"degree\",0.0174532925199433],AUTHORITY[\"EPSG\",\"4326\"]]";

    public static ReferenceSystem Wgs84 { get; } = new(Wgs84Code, IsGeographic: true);

    public static ReferenceSystem Unnamed { get; } = new(null, IsGeographic: null);

    public bool IsWgs84 => Epsg == Wgs84Code;

    /// <summary>Of UTM on WGS 84; negative in the south.</summary>
    public int? UtmZone => Epsg is > UtmNorth and <= UtmNorth + Zones ? Epsg - UtmNorth : Epsg is > UtmSouth and <= UtmSouth + Zones ? UtmSouth - Epsg : null;

    /// <summary>Well-known text. For other codes than these, it would take the EPSG database.</summary>
    public string? Wkt => Text ?? (IsWgs84 ? Wgs84Text : UtmZone is { } zone ? UtmText(zone) : null);

    private string UtmText(int zone) =>
        FormattableString.Invariant(
            $"PROJCS[\"WGS 84 / UTM zone {Math.Abs(zone)}{(zone > 0 ? 'N' : 'S')}\",{Wgs84Text},PROJECTION[\"Transverse_Mercator\"],")
        + FormattableString.Invariant(
            $"PARAMETER[\"latitude_of_origin\",0],PARAMETER[\"central_meridian\",{6 * Math.Abs(zone) - 183}],PARAMETER[\"scale_factor\",0.9996],")
        + FormattableString.Invariant(
            $"PARAMETER[\"false_easting\",500000],PARAMETER[\"false_northing\",{(zone > 0 ? 0 : 10_000_000)}],")
        + FormattableString.Invariant($"UNIT[\"metre\",1],AUTHORITY[\"EPSG\",\"{Epsg}\"]]");

    /// <summary>As GDAL and PROJ take it from a user.</summary>
    public string? Definition => Wkt ?? (Epsg is null ? null : FormattableString.Invariant($"EPSG:{Epsg}"));

    public static ReferenceSystem Of(int epsg) => new(epsg, EpsgCodes.IsGeographic(epsg));

    public static ReferenceSystem Utm(int zone, bool isNorth) => zone is > 0 and <= Zones ? Of((isNorth ? UtmNorth : UtmSouth) + zone) : Unnamed;

    /// <summary>From well-known text, or from a code such as EPSG:4326.</summary>
    public static ReferenceSystem? Parse(string? text)
    {
        if (string.IsNullOrWhiteSpace(text = text?.Trim()))
            return null;
        int? code = LastCode().Match(text) is { Success: true } found ? int.Parse(found.Groups[1].Value, CultureInfo.InvariantCulture) : null;
        if (!text.Contains('[', StringComparison.Ordinal))
            return code is null ? Unnamed : Of(code.Value);
        if (code is null && EsriUtm().Match(text) is { Success: true } utm)
            code = Utm(int.Parse(utm.Groups[1].Value, CultureInfo.InvariantCulture), utm.Groups[2].Value == "N").Epsg;
        code ??= PlainWgs84().IsMatch(text) ? Wgs84Code : null;
        bool Begins(string keyword) => text.StartsWith(keyword, StringComparison.OrdinalIgnoreCase);
        return new ReferenceSystem(code, Begins("GEOG") ? true : Begins("PROJ") ? false : null, text);
    }

    [GeneratedRegex("""(?:EPSG"?[:,] ?"?|EPSG/0/|^)([0-9]{4,6})(?:"?\]\s*\])?$""", RegexOptions.IgnoreCase)]
    private static partial Regex LastCode();

    /// <summary>
    /// Degrees from Greenwich on the datum WGS 84, under any name for the whole, as ESRI and SNAP write it.
    /// </summary>
    [GeneratedRegex(
        """
        ^GEOGCS\["[^"]*",\s*DATUM\["(D_)?(WGS[ _-]?(19)?84|World[ _]Geodetic[ _]System[ _]1984)",\s*
        SPHEROID\["[^"]*",\s*6378137(\.0*)?,\s*298\.257223563.*
        PRIMEM\["[^"]*",\s*0(\.0*)?[],].*UNIT\["[^"]*",\s*0\.01745329
        """,
        RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace | RegexOptions.Singleline
            | RegexOptions.NonBacktracking)]
    private static partial Regex PlainWgs84();

    [GeneratedRegex("""^PROJCS\["WGS_1984_UTM_Zone_([0-9]{1,2})([NS])["]""")]
    private static partial Regex EsriUtm();
}

/// <summary>The place on the earth of a grid whose last two axes are rows and columns.</summary>
/// <param name="Transform">GDAL's: a pixel's outer corner is at x = t₀ + t₁·column + t₂·row, y = t₃ + t₄·column + t₅·row.</param>
/// <param name="System">Null if the file names none.</param>
internal sealed record GeoPlace(double[]? Transform, ReferenceSystem? System)
{
    /// <summary>The same in the terms of the format that stated it, so that another such file gets it unchanged.</summary>
    public object? Native { get; init; }

    /// <summary>Whether the native terms hold control points or polynomials, which no other format takes.</summary>
    public bool HasControlPoints { get; init; }

    public bool IsAlongAxes => Transform is [_, _, 0, _, 0, _];

    public Placement? AsPlacement => Transform is [var x, var xAcross, var xDown, var y, var yAcross, var yDown]
        ? new Placement(
            [[xDown, yDown, 0], [xAcross, yAcross, 0], [0, 0, double.Hypot(xDown, yDown)]], [x + (xAcross + xDown) / 2, y + (yAcross + yDown) / 2, 0])
        : null;

    /// <summary>From a transform that gives the pixels' centres.</summary>
    public static double[] FromCentres(double[] t) => [t[0] - (t[1] + t[2]) / 2, t[1], t[2], t[3] - (t[4] + t[5]) / 2, t[4], t[5]];
}
