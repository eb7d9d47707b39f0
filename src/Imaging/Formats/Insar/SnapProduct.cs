using System.Xml.Linq;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>
/// SNAP keeps a product's bands as ENVI rasters in NAME.data, and says in NAME.dim what their headers leave out.
/// </summary>
internal static class SnapProduct
{
    private const int LargestFile = 64 << 20;

    /// <summary>The lines of an ENVI header for what the product says of a band, or nothing if it is in none.</summary>
    public static string LinesFor(string band, IStore store)
    {
        string folder = Path.GetDirectoryName(band) is { Length: > 0 } named ? named : ".";
        if (Path.GetExtension(folder) != ".data"
            || SmallFile.Find(store, Path.ChangeExtension(folder, ".dim")) is not { } product)
            return "";
        XElement? info =
            SmallFile.Xml(product, SmallFile.Read(store, product, LargestFile)).Descendants("Spectral_Band_Info")
            .FirstOrDefault(one => one.Element("BAND_NAME")?.Value == Path.GetFileNameWithoutExtension(band));
        bool Is(string field) => info?.Element(field)?.Value.Trim() == "true";
        string Line(string key, string field, double? usual) =>
            SmallFile.Number(product, field, info?.Element(field)?.Value) is { } value && value != usual
                ? $"{key} = {(usual is null ? SmallFile.Join("", value) : $"{{{SmallFile.Join("", value)}}}")}\n"
                : "";
        return Is("LOG10_SCALED")
            ? throw BadFile.Unsupported(product, "a band that is LOG10_SCALED", "Export the band from SNAP as GeoTIFF.")
            : (Is("NO_DATA_VALUE_USED") ? Line("data ignore value", "NO_DATA_VALUE", null) : "")
                + Line("data gain values", "SCALING_FACTOR", 1) + Line("data offset values", "SCALING_OFFSET", 0);
    }
}
