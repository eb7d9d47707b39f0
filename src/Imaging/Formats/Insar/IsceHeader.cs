using System.Globalization;
using System.Text;
using System.Xml.Linq;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>ISCE's .xml. Only the top-level properties describe the raster. ISCE names them in lower case and GDAL in upper case.</summary>
internal static class IsceHeader
{
    public const string Suffix = ".xml";

    private static readonly (string Name, SampleType Type)[] Types =
    [
        ("BYTE", new(NumberType.UInt8)), ("SHORT", new(NumberType.Int16)), ("INT", new(NumberType.Int32)), ("LONG", new(NumberType.Int64)),
        ("FLOAT", new(NumberType.Float32)), ("DOUBLE", new(NumberType.Float64)),
        ("CFLOAT", new(NumberType.Float32, IsComplex: true)), ("CDOUBLE", new(NumberType.Float64, IsComplex: true)),
        ("CSHORT", new(NumberType.Int16, IsComplex: true)), ("CINT", new(NumberType.Int32, IsComplex: true)),
    ];

    public static Sidecar Parse(string path, string header, IStore store) =>
        Of(path, header, SmallFile.Xml(header, SmallFile.Read(store, header)));

    /// <summary>GDAL takes any position in such a header for degrees on WGS 84.</summary>
    public static bool Holds(GeoPlace? place) => place is { IsAlongAxes: true, Transform: [_, _, _, _, _, not 1], System: null or { IsWgs84: true } };

    public static Sidecar Compose(string path, ArrayInfo info)
    {
        (int rows, int columns, _) = Sidecar.ShapeOf(path, info, takesBands: false);
        SampleType type = info.Type with { BigEndian = false };
        if (!Types.Any(entry => entry.Type == type))
            type = type.Number == NumberType.Float16 ? type with { Number = NumberType.Float32 } : type.AsFloat;

        static XElement Property(string name, object value) =>
            new("property", new XAttribute("name", name), new XElement("value", Convert.ToString(value, CultureInfo.InvariantCulture)));
        static XElement Axis(string name, double start, double step, int size) =>
            new("component", new XAttribute("name", name), Property("startingValue", start), Property("delta", step), Property("size", size));

        return Of(path, path, new XElement(
            "imageFile",
            Property("width", columns), Property("length", rows), Property("number_bands", 1),
            Property("data_type", Types.First(entry => entry.Type == type).Name), Property("scheme", "BIP"),
            Property("byte_order", "l"), Property("access_mode", "read"), Property("file_name", ""),
            Holds(info.Georeference) && info.Georeference!.Transform is { } t
                ? [Axis("Coordinate1", t[0], t[1], columns), Axis("Coordinate2", t[3], t[5], rows)] : Array.Empty<XElement>()));
    }

    private static Sidecar Of(string path, string header, XElement root)
    {
        string? Value(string name) => Find(root, name)?.Value.Trim().ReplaceLineEndings(" ");
        int found = Array.FindIndex(Types, entry => entry.Name.Equals(Value("data_type"), StringComparison.OrdinalIgnoreCase));
        if (found < 0)
            throw new InputException($"{header} has the data_type '{Value("data_type")}', which is not supported. Save {path} as CFLOAT or FLOAT.");
        SampleType type = Types[found].Type with { BigEndian = Value("byte_order") is ['b' or 'B', ..] };
        StridedLayout layout = Sidecar.Raster(header, Value("length"), Value("width"), type, Value("number_bands"), Value("scheme"));
        return new Sidecar(
            layout with { Info = layout.Info with { Georeference = ReadPlace(header, root) } },
            (copy, stored) => (copy + Suffix, Rewrite(new XElement(root), copy, stored)))
        {
            HasVrt = true,
        };
    }

    /// <summary>A raster in the radar's coordinates counts its pixels from 0 in steps of 1.</summary>
    private static GeoPlace? ReadPlace(string header, XElement root)
    {
        double? Number(string axis, string name) => Named(root, "component", axis) is { } part ? SmallFile.Number(header, name, Find(part, name)?.Value) : null;
        return (Number("coordinate1", "startingValue"), Number("coordinate1", "delta"), Number("coordinate2", "startingValue"), Number("coordinate2", "delta"))
            is ({ } x, { } across, { } y, { } down and not 1) ? new GeoPlace([x, across, 0, y, 0, down], ReferenceSystem.Wgs84) : null;
    }

    private static byte[] Rewrite(XElement root, string path, SampleType type)
    {
        Find(root, "data_type")!.Value = Types.First(entry => entry.Type == type with { BigEndian = false }).Name;
        Find(root, "file_name")?.SetValue(Path.GetFileName(path));
        Find(root, "extra_file_name")?.SetValue(Path.GetFileName(path) + ".vrt");
        return Encoding.UTF8.GetBytes(root + "\n");
    }

    private static XElement? Find(XElement parent, string name) => Named(parent, "property", name)?.Element("value");

    private static XElement? Named(XElement parent, string kind, string name) =>
        parent.Elements(kind).FirstOrDefault(child => name.Equals((string?)child.Attribute("name"), StringComparison.OrdinalIgnoreCase));
}
