using System.Text;
using System.Xml.Linq;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Geo;

/// <summary>
/// GDAL's description of a raw raster. ISCE opens every raster that it reads through one, and makes none.
/// </summary>
internal static class Vrt
{
    /// <param name="path">The raster.</param>
    /// <param name="layout">The raster's rows, columns and bands.</param>
    /// <param name="type">How its numbers are stored.</param>
    public static (string Path, byte[] Text) For(string path, StridedLayout layout, SampleType type)
    {
        (int[] shape, var steps) = (layout.Info.Shape, new long[3]);
        for (long place = 0, step = type.Bytes; place < shape.Length; step *= shape[layout.AxisAt((int)place++)])
            steps[layout.AxisAt((int)place)] = step;
        string name = (type.IsComplex ? "C" : "") + (type.Number == NumberType.UInt8 ? "Byte" : $"{type.Number}");
        XElement Band(int band) => new(
            "VRTRasterBand",
            new XAttribute("dataType", name),
            new XAttribute("band", band + 1),
            new XAttribute("subClass", "VRTRawRasterBand"),
            new XElement("SourceFilename", new XAttribute("relativeToVRT", 1), Path.GetFileName(path)),
            new XElement("ByteOrder", type.BigEndian ? "MSB" : "LSB"),
            new XElement("ImageOffset", band * steps[2]),
            new XElement("PixelOffset", steps[1]),
            new XElement("LineOffset", steps[0]));
        GeoPlace? geo = layout.Info.Georeference;
        var root = new XElement(
            "VRTDataset",
            new XAttribute("rasterXSize", shape[1]),
            new XAttribute("rasterYSize", shape[0]),
            geo?.System?.Definition is { } system ? new XElement("SRS", system) : null,
            geo?.Transform is { } transform ? new XElement("GeoTransform", SmallFile.Join(", ", transform)) : null,
            Enumerable.Range(0, shape.Length > 2 ? shape[2] : 1).Select(Band));
        return path.Any(char.IsControl)
            ? throw new InputException($"{path} has a name that ISCE's headers cannot hold. Choose a plainer one.")
            : (path + ".vrt", Encoding.UTF8.GetBytes(root + "\n"));
    }
}
