using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>The Climate and Forecast conventions, as xarray, rioxarray and GDAL follow them.</summary>
internal static class Cf
{
    private const string Mapping = "spatial_ref";
    private const int LongestAxis = 1 << 24;

    private static readonly string[] OfColumns = ["x", "lon", "longitude", "easting", "xcoordinates", "projection_x_coordinate"];
    private static readonly string[] OfRows = ["y", "lat", "latitude", "northing", "ycoordinates", "projection_y_coordinate"];

    /// <summary>The attributes that an <see cref="ArrayInfo"/> stands for.</summary>
    public static string[] Understood { get; } =
    [
        "_FillValue", "missing_value", "scale_factor", "add_offset", "valid_min", "valid_max", "valid_range", "actual_range", "units", "_Unsigned",
        "grid_mapping", "coordinates", "_CRS", "_ARRAY_DIMENSIONS", OwnAttribute.Name,
    ];

    /// <summary>The attributes that have the type of the stored numbers, and so change it with them.</summary>
    public static string[] InStoredType { get; } =
        ["_FillValue", "missing_value", "valid_min", "valid_max", "valid_range"];

    /// <summary>Whether an attribute sums up the values, and so is wrong once they have changed.</summary>
    public static bool DescribesOldValues(string attribute) =>
        attribute == "actual_range" || attribute.StartsWith("STATISTICS_", StringComparison.Ordinal);

    /// <summary>By the unit or the standard name of its coordinates, or by its own name if they have no unit.</summary>
    public static bool IsLongitude(string name, JsonObject coordinates) =>
        coordinates["units"].Text()?.ToLowerInvariant() is var unit
        && (unit is "degrees_east" or "degree_east" or "degrees_e" or "degree_e" or "degreese" or "degreee"
            || coordinates["standard_name"].Text() == "longitude"
            || (name.ToLowerInvariant() is "lon" or "longitude" && unit is null or ['d', 'e', 'g', ..]));

    public static Coding ReadCoding(string path, JsonObject own, JsonObject ofFile)
    {
        double[] Numbers(string name) => own[name].Numbers(path, name);
        double One(string name, double usual) => Numbers(name) switch
        {
            [] => usual,
            [var only] => only,
            _ => throw BadFile.Corrupt(path, $"its {name} is not one number"),
        };

        if (own["_Unsigned"].Text()?.ToLowerInvariant() == "true")
            throw BadFile.Unsupported(path, "the attribute _Unsigned", "Open it with xarray, and save it with an unsigned type.");
        return new Coding
        {
            Scales = [(One("scale_factor", 1), One("add_offset", 0))],
            MarksEachChannel = true,
            Markers = [.. Numbers("_FillValue").Take(1), .. Numbers("missing_value"), .. SmallFile.Number(ofFile["NO_DATA_VALUE"].Text()) is { } code
                ? [code] : Array.Empty<double>()],
            Valid = Numbers("valid_range") is [var low, var high]
                ? (low, high) : (One("valid_min", double.NegativeInfinity), One("valid_max", double.PositiveInfinity)),
        };
    }

    /// <summary>The place on the earth, and the two axes that it is for. Coordinates count before a transform, which slicing leaves stale.</summary>
    public static (GeoPlace Place, int First, int Second)? ReadPlace(string path, Variable array, JsonObject ofFile, Func<string, Variable?> beside)
    {
        JsonObject mapping = beside(array.Attributes["grid_mapping"].Text()?.Split(':')[0] ?? Mapping)?.Attributes ?? [];
        JsonNode? gdal = array.Attributes["_CRS"];
        string? systemText = (mapping["crs_wkt"] ?? mapping[Mapping] ?? mapping["epsg_code"] ?? mapping["srid"]
            ?? gdal.At("wkt") ?? gdal.At("url")).Text();
        ReferenceSystem? system = ReferenceSystem.Parse(systemText)
            ?? (mapping["grid_mapping_name"] is null ? null : ReferenceSystem.Unnamed);
        double[]? stated = mapping["GeoTransform"].Numbers(path, "GeoTransform") is { Length: 6 } six ? six : null;
        JsonObject CoordinatesOf(string axis) => beside(axis)?.Attributes ?? [];
        int AxisOf(string[] names, string letter, string unit) => Array.FindIndex(array.Axes ?? [], name =>
            names.Contains(name, StringComparer.OrdinalIgnoreCase) || CoordinatesOf(name) is var own
            && (names.Contains(own["standard_name"].Text()) || own["axis"].Text() == letter
            || own["units"].Text() == unit));
        (int across, int down) = (AxisOf(OfColumns, "X", "degrees_east"), AxisOf(OfRows, "Y", "degrees_north"));
        bool isOnEarth = across >= 0 && down >= 0 && across != down
            && (system is not null || stated is not null
            || IsLongitude(array.Axes![across], CoordinatesOf(array.Axes[across]))
                || (array.Shape.Length == 2 && beside(array.Axes[across])?.Attributes["units"] is null));
        if (isOnEarth && (Steps(path, array, across, beside), Steps(path, array, down, beside)) is (var (x, dx), var (y, dy)))
        {
            double[] found = GeoPlace.FromCentres(down < across ? [x, dx, 0, y, 0, dy] : [x, 0, dx, y, dy, 0]);
            bool agrees = stated?.Zip(found).All(pair => Math.Abs(pair.First - pair.Second) <= 1e-6 * Math.Abs(dx)) == true;
            return (new GeoPlace(agrees ? stated : found, system), Math.Min(down, across), Math.Max(down, across));
        }

        bool hasCoordinates = isOnEarth && beside(array.Axes![across]) is { Shape: [> 1] } && beside(array.Axes[down]) is { Shape: [> 1] };
        GeoPlace? place = (stated is not null && !hasCoordinates) || system is not null ? new GeoPlace(hasCoordinates ? null : stated, system)
            : RoiPacPlace.Read(path, key => ofFile[key].Text());
        return place is null || array.Shape.Length < 2 ? null
            : isOnEarth ? (place, Math.Min(down, across), Math.Max(down, across)) : (place, array.Shape.Length - 2, array.Shape.Length - 1);
    }

    /// <summary>The first coordinate of an axis and its step, if it has even ones.</summary>
    public static (double Start, double Step)? Steps(string path, Variable array, int axis, Func<string, Variable?> beside)
    {
        if (array.Axes is null || beside(array.Axes[axis]) is not { Shape: [> 1 and <= LongestAxis and var length] } own
            || length != array.Shape[axis] || own.Type is null)
            return null;
        double[] values = ReadCoding(path, own.Attributes, []).Decode(own.Values(), 1, new SampleType(NumberType.Float64));
        double step = (values[^1] - values[0]) / (length - 1);
        return double.IsNormal(step) && values.Index().All(at => Math.Abs(at.Item - values[0] - at.Index * step) <= 0.05 * Math.Abs(step))
            ? (values[0], step) : null;
    }

    public static void AddSystem(JsonObject own, ReferenceSystem? system)
    {
        if (system?.Definition is not null)
            own["_CRS"] = system.Wkt is { } wkt ? new JsonObject { ["wkt"] = wkt } : new() { ["url"] = $"http://www.opengis.net/def/crs/EPSG/0/{system.Epsg}" };
    }

    /// <summary>The variables that place a new array, whose attributes are made to name them.</summary>
    /// <param name="info">The array, grid first.</param>
    /// <param name="axes">The names of those axes.</param>
    /// <param name="group">Its group.</param>
    /// <param name="own">Its attributes.</param>
    public static IEnumerable<Variable> Compose(ArrayInfo info, string[] axes, string group, JsonObject own)
    {
        // The input's own coordinates come first. The others are worked out from the spacing or the transform.
        Variable? Axis(int axis) => info.AxisAt(axis).Coordinates is var (type, attributes, values)
            ? new(group + axes[axis], [info.Shape[axis]], [axes[axis]], attributes, values) { Type = type }
            : EvenCoordinates(info, axes, axis) is var (start, step, described)
            ? new(group + axes[axis], [info.Shape[axis]], [axes[axis]], described,
                () => [.. Enumerable.Range(0, info.Shape[axis]).Select(i => start + i * step)])
            : null;
        IEnumerable<Variable> coordinates = Enumerable.Range(0, axes.Length).Select(Axis).OfType<Variable>();
        if (info.Georeference is not { } place || info.GridRank < 2 || place is { Transform: null, System: null })
            return coordinates;

        // GDAL takes only well-known text in crs_wkt, and looks a code up if it is the srid.
        JsonObject mapping = [];
        if (place.System?.Wkt is { } text)
            (mapping["crs_wkt"], mapping[Mapping]) = (text, text);
        else if (place.System?.Definition is { } code)
            (mapping["srid"], mapping["epsg_code"]) = (code, code);
        if (place.Transform is not null)
            mapping["GeoTransform"] = SmallFile.Join(" ", place.Transform);
        own["grid_mapping"] = Mapping;
        return [new Variable(group + Mapping, [], [], mapping, () => [0]) { Type = NumberType.Int32 }, .. coordinates];
    }

    private static (double Start, double Step, JsonObject Attributes)? EvenCoordinates(
        ArrayInfo info, string[] axes, int axis)
    {
        int rank = info.GridRank!.Value;
        if (axis >= rank || info.AxisAt(axis).Kind != AxisKind.Space)
            return null;
        if (info.Georeference is not { } place || rank < 2)
        {
            return info.Spacing is { } spacing && Array.TrueForAll(spacing, double.IsNormal)
                ? (OmeNgff.Translation(info, axes)?[axis] ?? 0, spacing[axis], new() { ["units"] = info.Unit ?? "1" })
                : null;
        }

        JsonObject Named(string letter, string angle, string unit) => place.System?.IsGeographic == true
            ? new() { ["axis"] = letter, ["standard_name"] = angle, ["units"] = unit }
            : new() { ["axis"] = letter, ["standard_name"] = $"projection_{letter.ToLowerInvariant()}_coordinate" };
        return place is not { IsAlongAxes: true, AsPlacement: { } centres } || axis < rank - 2 ? null
            : axis == rank - 2 ? (centres.Origin[1], centres.Steps[0][1], Named("Y", "latitude", "degrees_north"))
            : (centres.Origin[0], centres.Steps[1][0], Named("X", "longitude", "degrees_east"));
    }
}
