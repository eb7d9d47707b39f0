using System.Text;
using System.Xml.Linq;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Geo;

/// <summary>What GDAL reads beside a raster: its .aux.xml, which overrides the raster, and a world file, which only stands in.</summary>
internal sealed class GdalSidecars
{
    public const string AuxSuffix = ".aux.xml";

    private const string OverviewSuffix = ".ovr";

    private readonly string? aux, world, projection;
    private readonly XElement root;
    private readonly IStore store;

    public GdalSidecars(string path, IStore store)
    {
        this.store = store;
        string ending = Path.GetExtension(path).ToLowerInvariant();
        string[] worlds = ending.Length > 2 ? [$".{ending[1]}{ending[^1]}w", $"{ending}w", ".wld"] : [];
        HasOverviews = SmallFile.Find(store, path + OverviewSuffix) is not null;
        aux = SmallFile.Find(store, path + AuxSuffix);
        world = SmallFile.Find(store, worlds.Select(other => Path.ChangeExtension(path, other)));
        projection = world is null ? null : SmallFile.Find(store, Path.ChangeExtension(path, ".prj"));
        root = aux is null ? new XElement("PAMDataset") : SmallFile.Xml(aux, SmallFile.Read(store, aux));
    }

    public string[] Files => [.. new[] { aux, world, projection }.OfType<string>()];

    /// <summary>Whether coarser levels lie beside the raster.</summary>
    public bool HasOverviews { get; }

    /// <summary>The .aux.xml for a copy: without statistics, and null if that leaves nothing.</summary>
    public byte[]? AuxOfCopy
    {
        get
        {
            var kept = new XElement(root);
            kept.Descendants().Where(part => part.Name == "Histograms"
                || (part.Name == "MDI" && Cf.DescribesOldValues((string?)part.Attribute("key") ?? ""))).Remove();
            return kept.Descendants().Any(part => part.Name.LocalName is not ("PAMRasterBand" or "Metadata"))
                ? Encoding.UTF8.GetBytes(kept + "\n")
                : null;
        }
    }

    private XElement[] Bands => [.. root.Elements("PAMRasterBand")];

    private bool ChangesMeaning => root.Descendants().Any(part => part.Name.LocalName is "GeoTransform" or "SRS" or "NoDataValue" or "Scale" or "Offset");

    /// <summary>
    /// Writes a new raster's sidecars with it. What an earlier file of that name has left would be taken for the new
    /// one's: its overviews and statistics are removed, and an .aux.xml that changes the meaning is refused.
    /// </summary>
    public static ArrayWriter Accompany(
        Destination target, ArrayWriter raster, IEnumerable<(string Path, byte[] Text)> headers, byte[]? aux)
    {
        (string path, IStore store) = (target.Path, target.Context.Store);
        GdalSidecars? earlier = target.IsReserved && aux is null ? new GdalSidecars(path, store) : null;
        if (earlier is { ChangesMeaning: true })
            throw new InputException(
                $"{earlier.aux} would override what {path} says of itself. Remove it, or choose another name.");
        aux ??= earlier?.AuxOfCopy;
        string?[] stale = !target.IsReserved ? []
            : [SmallFile.Find(store, path + OverviewSuffix), aux is null ? earlier?.aux : null];
        return new SidecarWriter(
            raster, aux is null ? headers : [.. headers, (path + AuxSuffix, aux)], target, [.. stale.OfType<string>()]);
    }

    public ArrayInfo Describe(ArrayInfo own)
    {
        double[]? transform = Six(aux, root.Element("GeoTransform")?.Value);
        ReferenceSystem? system = ReferenceSystem.Parse(root.Element("SRS")?.Value);
        if (world is not null && (transform ?? own.Georeference?.Transform) is null && Six(world, Text(world)) is [var a, var d, var b, var e, var c, var f])
        {
            transform = GeoPlace.FromCentres([c, a, b, f, d, e]);
            system ??= own.Georeference?.System ?? ReferenceSystem.Parse(projection is null ? null : Text(projection));
        }

        return own with
        {
            Georeference = transform is null && system is null ? own.Georeference
                : new GeoPlace(transform ?? own.Georeference?.Transform, system ?? own.Georeference?.System),
            ValueUnit = Bands.FirstOrDefault()?.Element("UnitType")?.Value ?? own.ValueUnit,
            Extras = root.Element("GCPList") is null ? own.Extras : [.. own.Extras, "the control points in its .aux.xml"],
        };
    }

    public Coding Decode(Coding own, int bands)
    {
        double? Of(XElement? band, string field) => SmallFile.Number(aux!, field, band?.Element(field)?.Value);
        (double, double) ScaleOf(int band)
        {
            XElement? stated = Array.Find(Bands, one => SmallFile.Number((string?)one.Attribute("band")) == band + 1);
            (double scale, double offset) = own.Scales.Length > 0 ? own.Scales[band % own.Scales.Length] : (1, 0);
            return (Of(stated, "Scale") ?? scale, Of(stated, "Offset") ?? offset);
        }

        double[] markers = [.. Bands.Select(band => Of(band, "NoDataValue")).OfType<double>().Distinct()];
        if (markers.Length > 1)
            throw BadFile.Unsupported(aux!, "a NoDataValue that differs between bands", "Give them one with gdalwarp -dstnodata.");
        return aux is null ? own : own with { Markers = markers.Length > 0 ? markers : own.Markers, Scales = [.. Enumerable.Range(0, bands).Select(ScaleOf)] };
    }

    private string Text(string path) => Encoding.UTF8.GetString(SmallFile.Read(store, path)).TrimStart('\uFEFF');

    private static double[]? Six(string? path, string? text) => text is null ? null
        : text.Split([',', ' ', '\t', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries) is { Length: 6 } words
            ? Array.ConvertAll(words, word => SmallFile.Number(path!, "transform", word)!.Value)
            : throw BadFile.Corrupt(path!, "its transform is not six numbers");
}
