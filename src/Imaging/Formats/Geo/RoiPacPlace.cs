using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Geo;

/// <summary>ROI_PAC's keys for a geocoded raster, which MintPy's files have too.</summary>
internal static class RoiPacPlace
{
    /// <summary>The first pixel's outer corner, as GDAL and MintPy take it.</summary>
    public static GeoPlace? Read(string path, Func<string, string?> value)
    {
        double? Number(string key) => SmallFile.Number(path, key, value(key));
        if ((Number("X_FIRST"), Number("X_STEP"), Number("Y_FIRST"), Number("Y_STEP")) is not ({ } x, { } across, { } y, { } down))
            return null;
        string? projection = value("PROJECTION")?.ToUpperInvariant(), zone = value("UTM_ZONE")?.ToUpperInvariant();
        zone ??= projection is ['U', 'T', 'M', .. var digits] ? digits : null;
        bool isInDegrees = projection is "LL" or "LATLON"
            || (projection is null && value("X_UNIT")?.StartsWith("deg", StringComparison.OrdinalIgnoreCase) == true);
        ReferenceSystem? system = SmallFile.Number(value("EPSG")) is > 0 and < int.MaxValue and var code ? ReferenceSystem.Of((int)code)
            : value("DATUM")?.ToUpperInvariant() is not (null or "WGS84") ? ReferenceSystem.Unnamed
            : SmallFile.Number(zone?.TrimEnd('N', 'S')) is { } number ? ReferenceSystem.Utm((int)number, !zone!.EndsWith('S'))
            : isInDegrees ? ReferenceSystem.Wgs84
            : projection is null ? null : ReferenceSystem.Unnamed;
        return new GeoPlace([x, across, 0, y, 0, down], system);
    }
}
