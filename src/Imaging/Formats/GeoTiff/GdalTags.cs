using System.Text;
using System.Xml.Linq;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>GDAL's two tags: the nodata value, and metadata that holds each band's scale, offset and unit.</summary>
internal sealed class GdalTags
{
    private const TiffTag Metadata = (TiffTag)42112, NoData = (TiffTag)42113;

    private readonly string path;
    private readonly string? marker, text;
    private readonly XElement[] items;

    public GdalTags(string path, TiffDirectory tags)
    {
        (this.path, marker, text) = (path, tags.Text(NoData), tags.Text(Metadata));
        items = string.IsNullOrWhiteSpace(text) ? [] :
        [
            .. SmallFile.Xml(path, Encoding.UTF8.GetBytes(SmallFile.Text(Encoding.Latin1.GetBytes(text))))
                .Elements("Item"),
        ];
        if (Array.Exists(items, item => (string?)item.Attribute("name") == "NODATA_VALUES"))
            throw BadFile.Unsupported(path, "NODATA_VALUES", "Turn it into a mask with gdal_translate -mask auto.");
    }

    public static TiffTag[] All { get; } = [Metadata, NoData];

    public string? Unit => Of("unittype", 0);

    /// <summary>Whether it says more than what <see cref="Coding"/> and the unit hold.</summary>
    public bool HasRemarks => Array.Exists(items, item => !IsCoding(item));

    public Coding ReadCoding(int bands) => new()
    {
        Markers = string.IsNullOrWhiteSpace(marker) ? [] : [SmallFile.Number(path, "GDAL_NODATA", marker)!.Value],
        Scales = !Array.Exists(items, IsCoding) ? [] : [.. Enumerable.Range(0, bands)
            .Select(band => (SmallFile.Number(path, "scale", Of("scale", band)) ?? 1, SmallFile.Number(path, "offset", Of("offset", band)) ?? 0))],
    };

    /// <param name="coding">That of the new file.</param>
    /// <param name="unit">Of its values.</param>
    /// <param name="bands">How many it has.</param>
    /// <param name="old">Those of the file that it is a copy of. Their statistics go.</param>
    public static IEnumerable<KeyValuePair<TiffTag, object>> Compose(Coding coding, string? unit, int bands, GdalTags? old)
    {
        static XElement Item(string role, int band, string value) =>
            new("Item", new XAttribute("name", role.ToUpperInvariant()), new XAttribute("sample", band), new XAttribute("role", role), value);

        var root = new XElement(
            "GDALMetadata",
            old?.items.Where(item => !IsCoding(item) && !Cf.DescribesOldValues((string?)item.Attribute("name") ?? "")));
        for (int band = 0; band < bands; band++)
        {
            if (coding.IsScaled && coding.Scales[band % coding.Scales.Length] is var (scale, offset))
                root.Add(Item("scale", band, SmallFile.Join("", scale)), Item("offset", band, SmallFile.Join("", offset)));
            if ((old?.Of("unittype", band) ?? unit) is { } name && !name.Any(char.IsControl))
                root.Add(Item("unittype", band, name));
        }

        if (root.HasElements)
            yield return new(Metadata, root.ToString());
        if (coding.Markers is [var value, ..])
            yield return new(NoData, SmallFile.Number(old?.marker).Equals(value) ? old!.marker! : SmallFile.Join("", value).ToLowerInvariant());
    }

    private static bool IsCoding(XElement item) => (string?)item.Attribute("role") is "scale" or "offset" or "unittype";

    private string? Of(string role, int band) =>
        Array.Find(items, item => (string?)item.Attribute("role") == role && (SmallFile.Number((string?)item.Attribute("sample")) ?? 0) == band)?.Value;
}
