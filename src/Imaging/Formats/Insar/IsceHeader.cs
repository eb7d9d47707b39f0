using System.Globalization;
using System.Text;
using System.Xml;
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

    public static Sidecar Parse(string path, string header, byte[] bytes)
    {
        XElement root = Load(header, bytes);
        string? Value(string name) => Find(root, name)?.Value.Trim().ReplaceLineEndings(" ");
        if (Value("number_bands") is not (null or "1") and var bands)
            throw new InputException($"{path} has {bands} bands, and raw files may have only one.\nTake one with gdal_translate -b 2 IN OUT.tif.");
        int found = Array.FindIndex(Types, entry => entry.Name.Equals(Value("data_type"), StringComparison.OrdinalIgnoreCase));
        if (found < 0)
            throw new InputException($"{header} has the data_type '{Value("data_type")}', which is not supported. Save the raster as CFLOAT or FLOAT.");
        SampleType type = Types[found].Type with { BigEndian = Value("byte_order") is ['b' or 'B', ..] };
        return new Sidecar(Sidecar.Plane(header, Value("length"), Value("width"), type), Suffix, (copy, stored) => Rewrite(new XElement(root), copy, stored));
    }

    public static Sidecar Compose(string path, ArrayInfo info)
    {
        int rank = info.GridRank!.Value;
        (int rows, int columns, int slices) = info.GridSize(rank);
        if (slices > 1 || info.SamplesPerVoxel(rank) != info.Type.Parts)
            throw new InputException($"{path} cannot hold the shape {info.ShapeText}: a raw raster is one plane of single numbers. Write .zarr or .npy.");
        SampleType type = info.Type with { BigEndian = false };
        if (!Types.Any(entry => entry.Type == type))
            type = type.Number == NumberType.Float16 ? type with { Number = NumberType.Float32 } : type.AsFloat;
        static XElement Property(string name, object value) =>
            new("property", new XAttribute("name", name), new XElement("value", Convert.ToString(value, CultureInfo.InvariantCulture)));
        var root = new XElement(
            "imageFile", Property("width", columns), Property("length", rows), Property("number_bands", 1), Property("data_type", ""),
            Property("scheme", "BIP"), Property("byte_order", "l"), Property("access_mode", "read"), Property("file_name", ""));
        return new Sidecar(new ArrayInfo([rows, columns], type) { GridRank = 2 }, Suffix, (copy, stored) => Rewrite(root, copy, stored));
    }

    private static byte[] Rewrite(XElement root, string path, SampleType type)
    {
        Find(root, "data_type")!.Value = Types.First(entry => entry.Type == type with { BigEndian = false }).Name;
        Find(root, "file_name")?.SetValue(Path.GetFileName(path));
        Find(root, "extra_file_name")?.SetValue(Path.GetFileName(path) + ".vrt");
        return Encoding.UTF8.GetBytes(root + "\n");
    }

    private static XElement? Find(XElement root, string name) => root.Elements("property")
        .FirstOrDefault(property => name.Equals((string?)property.Attribute("name"), StringComparison.OrdinalIgnoreCase))?.Element("value");

    private static XElement Load(string header, byte[] bytes)
    {
        try
        {
            using var reader = XmlReader.Create(new MemoryStream(bytes), new XmlReaderSettings { IgnoreWhitespace = true });
            return XElement.Load(reader);
        }
        catch (XmlException e)
        {
            throw BadFile.Corrupt(header, $"its XML breaks at line {e.LineNumber}", e);
        }
    }
}
