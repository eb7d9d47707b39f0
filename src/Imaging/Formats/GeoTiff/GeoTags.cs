using System.Text;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The tags of GeoTIFF. Each value is text, or an array of doubles or shorts.</summary>
internal static class GeoTags
{
    private const TiffTag PixelScale = (TiffTag)33550, TiePoints = (TiffTag)33922, Transform = (TiffTag)34264, Polynomials = (TiffTag)50844;
    private const TiffTag Keys = (TiffTag)34735, KeyNumbers = (TiffTag)34736, KeyTexts = (TiffTag)34737;
    private const int ModelKey = 1024, RasterKey = 1025, GeographicKey = 2048, ProjectedKey = 3072, UserDefined = 32767;
    private const int ProjectedModel = 1, GeographicModel = 2, PixelIsArea = 1, PixelIsPoint = 2;

    /// <summary>
    /// A system without a code is stored as well-known text behind this label, which ArcGIS and GDAL read.
    /// </summary>
    private const string WktLabel = "ESRI PE String = ";

    private const int CitationKey = 3073;

    public static TiffTag[] All { get; } = [PixelScale, TiePoints, Transform, Polynomials, Keys, KeyNumbers, KeyTexts];

    public static GeoPlace? Read(TiffDirectory directory)
    {
        Dictionary<TiffTag, object> values = [];
        foreach (TiffTag tag in (TiffTag[])[PixelScale, TiePoints, Transform, Polynomials, Keys, KeyNumbers])
        {
            if (directory.Count(tag) <= 1 << 20 && directory.Numbers(tag) is { Length: > 0 } numbers)
                values[tag] = tag == Keys ? Array.ConvertAll(numbers, key => (short)(ushort)key) : numbers;
        }

        string? text = directory.Text(KeyTexts);
        if (text is { Length: > 0 })
            values[KeyTexts] = Encoding.Latin1.GetBytes(text + '\0');
        double[] Numbers(TiffTag tag) => values.GetValueOrDefault(tag) as double[] ?? [];
        int? Key(int id) => (values.GetValueOrDefault(Keys) as short[])?.Chunk(4).Skip(1)
            .FirstOrDefault(entry => entry is [var own, 0, _, _] && own == id) is [.., var value] ? (ushort)value : null;

        double[]? transform = (Numbers(PixelScale), Numbers(TiePoints), Numbers(Transform)) switch
        {
            ([not 0 and var across, not 0 and var up, ..], [var column, var row, _, var x, var y, _, ..], _) =>
                [x - column * across, across, 0, y + row * up, 0, -up],
            (_, _, { Length: 16 } m) => [m[3], m[0], m[1], m[7], m[4], m[5]],
            _ => null,
        };
        bool isGeographic = Key(ModelKey) == GeographicModel || (Key(ModelKey) is null && Key(ProjectedKey) is null);
        ReferenceSystem? system = Key(isGeographic ? GeographicKey : ProjectedKey) is > 0 and < UserDefined and int code ? new(code, isGeographic)
            : text?.Split(WktLabel) is [_, var cited]
                ? ReferenceSystem.Parse(SmallFile.Text(Encoding.Latin1.GetBytes(cited.Split('|')[0])))
            : (Key(ModelKey) ?? Key(GeographicKey)) is null ? null : ReferenceSystem.Unnamed;
        return values.Count == 0 ? null
            : new GeoPlace(transform is not null && Key(RasterKey) == PixelIsPoint ? GeoPlace.FromCentres(transform) : transform, system)
            {
                Native = values,
                HasControlPoints = values.ContainsKey(Polynomials) || (transform is null && values.ContainsKey(TiePoints)),
            };
    }

    public static bool HoldsSystem(GeoPlace? place) =>
        place is { Native: not null } or { System: { Epsg: < UserDefined, IsGeographic: not null } }
            || Citation(place?.System) is not null;

    public static Dictionary<TiffTag, object> Compose(GeoPlace? place)
    {
        if (place?.Native is Dictionary<TiffTag, object> native)
            return native;
        Dictionary<TiffTag, object> values = [];
        if (place?.Transform is [var x, > 0 and var across, 0, var y, 0, < 0 and var down])
            (values[PixelScale], values[TiePoints]) = (new[] { across, -down, 0 }, new[] { 0, 0, 0, x, y, 0 });
        else if (place?.Transform is { } t)
            values[Transform] = new[] { t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1 };
        if (place?.System is { Epsg: < UserDefined and var code, IsGeographic: { } isGeographic })
        {
            values[Keys] = new short[]
            {
                1, 1, 0, 3, ModelKey, 0, 1, (short)(isGeographic ? GeographicModel : ProjectedModel), RasterKey, 0, 1, PixelIsArea,
                (short)(isGeographic ? GeographicKey : ProjectedKey), 0, 1, (short)code,
            };
        }
        else if (Citation(place?.System) is { } citation)
        {
            values[KeyTexts] = (byte[])[.. citation, 0];
            values[Keys] = new short[]
            {
                1, 1, 0, 3, ModelKey, 0, 1, UserDefined, RasterKey, 0, 1, PixelIsArea,
                CitationKey, unchecked((short)KeyTexts), (short)citation.Length, 0,
            };
        }

        return values;
    }

    private static byte[]? Citation(ReferenceSystem? system) =>
        system?.Wkt is { Length: < 8000 } wkt && !wkt.Contains('|', StringComparison.Ordinal)
            ? Encoding.UTF8.GetBytes($"{WktLabel}{wkt.ReplaceLineEndings("")}|")
            : null;
}
