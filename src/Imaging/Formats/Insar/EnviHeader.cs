using System.Text;
using System.Text.RegularExpressions;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>ENVI's .hdr, which SNAP writes too: lines of `key = value`, in which braces may span lines.</summary>
internal sealed partial class EnviHeader(string header, string text)
{
    private const string Suffix = ".hdr";

    private static readonly (int Code, SampleType Type)[] Types =
    [
        (1, new(NumberType.UInt8)), (2, new(NumberType.Int16)), (3, new(NumberType.Int32)), (4, new(NumberType.Float32)), (5, new(NumberType.Float64)),
        (6, new(NumberType.Float32, IsComplex: true)), (9, new(NumberType.Float64, IsComplex: true)),
        (12, new(NumberType.UInt16)), (13, new(NumberType.UInt32)), (14, new(NumberType.Int64)), (15, new(NumberType.UInt64)),
    ];

    /// <summary>Each changes where the numbers lie or what they mean, unless it is all zeros.</summary>
    private static readonly string[] Refused = ["file compression", "major frame offsets", "minor frame offsets"];

    private readonly Match[] entries = [.. Entry().Matches(text).Cast<Match>()];

    private string? this[string key] => Array.FindLast(entries, entry => Names(entry, key))?.Groups["value"].Value.Trim().Trim('{', '}').Trim();

    public static string? Find(string path, IStore store) =>
        SmallFile.Find(store, path + Suffix, Path.ChangeExtension(path, Suffix));

    public static Sidecar Parse(string path, string header, bool isMask, IStore store)
    {
        string text = Encoding.Latin1.GetString(SmallFile.Read(store, header));
        if (!text.TrimStart('ï', '»', '¿', ' ').StartsWith("ENVI", StringComparison.OrdinalIgnoreCase))
            throw new InputException($"{header} does not begin with ENVI.\nIf {path} is of an Analyze or NIfTI pair, save it as a single .nii file.");
        if (SnapProduct.LinesFor(path, store) is { Length: > 0 } stated)
        {
            var own = new EnviHeader(header, text);
            IEnumerable<string> added = stated.Split('\n').Where(line => own[line.Split(" =")[0]] is null);
            text = $"{text.TrimEnd()}\n{string.Join('\n', added)}";
        }

        return new EnviHeader(header, text).ToSidecar(isAppended: header.StartsWith(path + ".", StringComparison.Ordinal), isMask);
    }

    public static Sidecar Compose(string path, ArrayInfo info)
    {
        (int rows, int columns, int bands) = Sidecar.ShapeOf(path, info, takesBands: true);
        SampleType type = info.Type with { BigEndian = false };
        type = Types.Any(entry => entry.Type == type) ? type : type with { Number = NumberType.Float32 };
        string scheme = Path.GetExtension(path).ToLowerInvariant() is (".bil" or ".bip") and var named ? named[1..] : "bsq";
        List<string> lines =
        [
            "ENVI", $"samples = {columns}", $"lines = {rows}", $"bands = {bands}", "header offset = 0", "file type = ENVI Standard",
            $"data type = {CodeOf(type)}", $"interleave = {scheme}", "byte order = 0",
        ];
        if (info.Georeference is { IsAlongAxes: true, Transform: { } t, System: var system })
        {
            (string name, string rest) = system?.UtmZone is { } zone ? ("UTM", $", {Math.Abs(zone)}, {(zone > 0 ? "North" : "South")}, WGS-84")
                : system is { IsWgs84: true } ? ("Geographic Lat/Lon", ", WGS-84") : ("Arbitrary", "");
            lines.Add($"map info = {{{name}, 1, 1, {SmallFile.Join(", ", t[0], t[3], t[1], -t[5])}{rest}}}");
        }

        if (info.Georeference?.System?.Wkt is { } wkt && !wkt.AsSpan().ContainsAny('{', '}'))
            lines.Add($"coordinate system string = {{{wkt.ReplaceLineEndings("")}}}");
        return new EnviHeader(path, string.Join('\n', lines) + "\n").ToSidecar(isAppended: false, isMask: false);
    }

    private static int CodeOf(SampleType type) => Types.First(entry => entry.Type == type with { BigEndian = false }).Code;

    private static bool Names(Match entry, string key) =>
        string.Join(' ', entry.Groups["key"].Value.Split([' ', '_', '\t'], StringSplitOptions.RemoveEmptyEntries))
            .Equals(key, StringComparison.OrdinalIgnoreCase);

    [GeneratedRegex(@"^(?<key>[^=;\r\n]+)=[ \t]*(?<value>\{[^{}]*\}|[^\r\n]*)", RegexOptions.Multiline)]
    private static partial Regex Entry();

    private string[] List(string key) => this[key]?.Split(',', StringSplitOptions.TrimEntries) ?? [];

    private double? Number(string key) => SmallFile.Number(header, key, this[key]);

    private Sidecar ToSidecar(bool isAppended, bool isMask)
    {
        if (Array.Find(Refused, key => List(key).Any(word => word != "0")) is { } refused)
            throw BadFile.Unsupported(header, $"the field {refused}", "Convert it with gdal_translate.");
        if (!isMask && this["file type"]?.Contains("classification", StringComparison.OrdinalIgnoreCase) == true)
            throw new InputException($"{header} has the file type Classification: its numbers name classes and their colours. It can serve as a mask only.");
        if (Array.FindIndex(Types, entry => entry.Code == Number("data type")) is not (>= 0 and var found))
            throw BadFile.Unsupported(header, $"the data type {this["data type"]}", "Save the raster as float32.");
        if ((Number("byte order") ?? 0, Number("header offset") ?? 0)
            is not ((0 or 1) and var order, >= 0 and <= FileContext.MostInMemory and var offset))
            throw BadFile.Corrupt(header, "its byte order or header offset cannot be followed");
        StridedLayout layout = Sidecar.Raster(
            header, this["lines"], this["samples"], Types[found].Type with { BigEndian = order == 1 }, this["bands"], this["interleave"] ?? "bsq");

        double Band(string key, int band, double usual) => SmallFile.Number(header, key, List(key).ElementAtOrDefault(band)) ?? usual;
        int scales = Math.Max(List("data gain values").Length, List("data offset values").Length);
        if (scales > 0 && scales != layout.Info.Shape.ElementAtOrDefault(2) + (layout.Info.Shape.Length == 2 ? 1 : 0))
            throw BadFile.Corrupt(header, "its data gain values or data offset values are not one per band");

        (string, byte[]) For(string copy, SampleType type) =>
            (isAppended ? copy + Suffix : Path.ChangeExtension(copy, Suffix),
                Encoding.Latin1.GetBytes(Entry().Replace(text, entry => Names(entry, "data type") ? $"data type = {CodeOf(type)}" : entry.Value)));

        return new Sidecar(layout with { Offset = (int)offset, Info = layout.Info with { Georeference = ReadPlace() } }, For)
        {
            Coding = new Coding
            {
                Markers = Number("data ignore value") is { } marker ? [marker] : [],
                Scales = [.. Enumerable.Range(0, scales).Select(band => (Band("data gain values", band, 1), Band("data offset values", band, 0)))],
            },
        };
    }

    /// <summary>`map info` ties a pixel, counted from 1 at the outer corner, to a place, and may turn the grid.</summary>
    private GeoPlace? ReadPlace()
    {
        (string[] words, ReferenceSystem? system) = (List("map info"), ReferenceSystem.Parse(this["coordinate system string"]));
        if (words.Length < 7)
            return system is null ? null : new GeoPlace(null, system);
        double[] n = Array.ConvertAll(words[1..7], word => SmallFile.Number(header, "map info", word)!.Value);
        string? rotation = Array.Find(words, word => word.StartsWith("rotation", StringComparison.OrdinalIgnoreCase))?.Split('=')[^1];
        (double sin, double cos) = double.SinCosPi((SmallFile.Number(header, "rotation", rotation) ?? 0) / 180);
        bool Has(string word) => words.Contains(word, StringComparer.OrdinalIgnoreCase);
        bool isWgs84 = Has("WGS-84") || Has("WGS84");
        system ??= Has("Arbitrary") ? null
            : isWgs84 && Has("UTM") ? ReferenceSystem.Utm((int)(SmallFile.Number(words.ElementAtOrDefault(7)) ?? 0), !Has("South"))
            : isWgs84 && Has("Geographic Lat/Lon") ? ReferenceSystem.Wgs84 : ReferenceSystem.Unnamed;
        return new GeoPlace([n[2] - (n[0] - 1) * n[4], cos * n[4], sin * n[4] + 0, n[3] + (n[1] - 1) * n[5], sin * n[5] + 0, -cos * n[5]], system);
    }
}
