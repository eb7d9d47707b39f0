using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>GAMMA's parameter files. Its rasters are big-endian, and where no format is stated their length tells it.</summary>
internal static class GammaHeader
{
    private static readonly string[] Suffixes = [".par", ".off", ".off.par", ".diff_par", ".dem_par"];

    private static readonly (string Columns, string Rows)[] SizeKeys =
    [
        ("interferogram_width", "interferogram_azimuth_lines"), ("range_samples", "azimuth_lines"), ("width", "nlines"), ("range_samp_1", "az_samp_1"),
    ];

    private static readonly (string Name, SampleType Type)[] Formats =
    [
        ("FCOMPLEX", new(NumberType.Float32, IsComplex: true, BigEndian: true)), ("FLOAT", new(NumberType.Float32, BigEndian: true)),
        ("SHORT", new(NumberType.Int16, BigEndian: true)), ("BYTE", new(NumberType.UInt8, BigEndian: true)),
        ("SCOMPLEX", new(NumberType.Int16, IsComplex: true, BigEndian: true)),
    ];

    /// <summary>The raster's own comes first. One that only shares its stem may describe other rasters too.</summary>
    public static string? Find(string path, IStore store) => SmallFile.Find(
        store,
        Suffixes.Select(suffix => path + suffix).Concat(Suffixes.Select(suffix => Path.ChangeExtension(path, suffix))));

    public static Sidecar Parse(string path, string header, long length, IStore store) =>
        Of(path, header, Encoding.Latin1.GetString(SmallFile.Read(store, header)), length);

    public static bool Holds(GeoPlace? place) => place is { IsAlongAxes: true, System.IsWgs84: true };

    public static Sidecar Compose(string path, ArrayInfo info)
    {
        (int rows, int columns, _) = Sidecar.ShapeOf(path, info, takesBands: false);
        string text = Holds(info.Georeference)
            && info.Georeference!.AsPlacement is { Origin: [var x, var y, _], Steps: [[_, var down, _], [var across, ..], _] }
            ? FormattableString.Invariant(
                $"DEM_projection: EQA\nwidth: {columns}\nnlines: {rows}\ncorner_lat: {y}\ncorner_lon: {x}\npost_lat: {down}\npost_lon: {across}\n")
            : FormattableString.Invariant($"range_samples: {columns}\nazimuth_lines: {rows}\n");
        return Of(path, path + Suffixes[0], $"title: tessera\n{text}image_format: {(info.Type.IsComplex ? "FCOMPLEX" : "FLOAT")}\n", length: 0);
    }

    private static Sidecar Of(string path, string header, string text, long length)
    {
        Func<string, string?> value = Sidecar.Values(Encoding.Latin1.GetBytes(text));
        (string columns, string rows) = SizeKeys.FirstOrDefault(keys => value(keys.Columns) is not null, SizeKeys[0]);
        StridedLayout As(SampleType type) => Sidecar.Raster(header, value(rows), value(columns), type);

        string? format = header.StartsWith(path, StringComparison.Ordinal) ? value("image_format")?.ToUpperInvariant() : null;
        SampleType[] possible = format is not null ? [.. Formats.Where(entry => entry.Name == format).Select(entry => entry.Type)]
            : [.. Formats.Select(entry => entry.Type).Where(type => type.IsComplex || !Sidecar.IsNamed(path, [.. RawRaster.OfComplex, ".diff", ".flt"]))];
        if (possible is [])
            throw BadFile.Unsupported(header, $"the image_format {format}", "Save the raster as FCOMPLEX or FLOAT.");
        StridedLayout layout = As(possible.FirstOrDefault(type => As(type).Length == length, possible[0]));

        (string, byte[]) For(string copy, SampleType type) => (copy + Suffixes[0], Encoding.Latin1.GetBytes(string.Join('\n', [
            .. text.TrimEnd().Split('\n').Where(line => !line.StartsWith("image_format", StringComparison.OrdinalIgnoreCase)),
            $"image_format: {Formats.First(entry => entry.Type == type).Name}\n"])));

        // GAMMA's programs take 0 for no data.
        return new Sidecar(layout with { Info = layout.Info with { Georeference = ReadPlace(header, value) } }, For)
        {
            Coding = new Coding { Markers = layout.Info.Type is { IsComplex: false, IsFloat: true } ? [0] : [] },
        };
    }

    /// <summary>Its corner is the first pixel's centre.</summary>
    private static GeoPlace? ReadPlace(string header, Func<string, string?> value)
    {
        double? Number(string key, string other) => SmallFile.Number(header, key, value(key) ?? value(other));
        if ((Number("corner_lon", "corner_east"), Number("post_lon", "post_east"), Number("corner_lat", "corner_north"), Number("post_lat", "post_north"))
            is not ({ } x, { } across, { } y, { } down))
            return null;
        ReferenceSystem system = value("ellipsoid_name")?.StartsWith("WGS", StringComparison.OrdinalIgnoreCase) == false ? ReferenceSystem.Unnamed
            : value("DEM_projection")?.ToUpperInvariant() switch
            {
                "EQA" => ReferenceSystem.Wgs84,
                "UTM" => ReferenceSystem.Utm((int)(SmallFile.Number(value("projection_zone")) ?? 0), !(SmallFile.Number(value("false_northing")) > 0)),
                _ => ReferenceSystem.Unnamed,
            };
        return new GeoPlace(GeoPlace.FromCentres([x, across, 0, y, 0, down]), system);
    }
}
