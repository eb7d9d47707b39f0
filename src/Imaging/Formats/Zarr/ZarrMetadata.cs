using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>What .zarray (version 2) or zarr.json (version 3) says.</summary>
/// <param name="Version">2 or 3.</param>
/// <param name="Text">The file as it is.</param>
/// <param name="Layout">The array and its chunks.</param>
/// <param name="Packing">How chunks are compressed.</param>
/// <param name="Fill">The element that fills a missing chunk.</param>
/// <param name="KeyPrefix">What a chunk's name begins with.</param>
/// <param name="Separator">What stands between its indices.</param>
internal sealed partial record ZarrMetadata(int Version, byte[] Text, ChunkLayout Layout, Packing Packing, byte[] Fill, string KeyPrefix, string Separator)
{
    public const string V2File = ".zarray", V3File = "zarr.json";

    private const int MostAxes = 32;

    public string FileName => Version == 2 ? V2File : V3File;

    public static ZarrMetadata Parse(string path, int version, byte[] text)
    {
        try
        {
            return version == 2 ? ParseV2(path, text, Json(text)) : ParseV3(path, text, Json(text));
        }
        catch (NotSupportedException e)
        {
            throw Unsupported(path, e);
        }
        catch (Exception e) when (IsIllegible(e))
        {
            throw BadFile.Corrupt(path, $"its {(version == 2 ? V2File : V3File)} does not describe an array", e);
        }
    }

    /// <summary>"array" or "group", or null if the text of a zarr.json is illegible.</summary>
    public static string? NodeType(byte[] text)
    {
        try
        {
            return (string?)Json(text)["node_type"];
        }
        catch (Exception e) when (IsIllegible(e))
        {
            return null;
        }
    }

    public static InputException Unsupported(string path, NotSupportedException what) => new(
        $"{path} uses {what.Message.ReplaceLineEndings(" ")}, which is not supported.\n"
        + "Save it as plain numbers without filters or shards: uncompressed, or with gzip, zlib, zstd or Blosc lz4.", what);

    /// <summary>A new array in version 2, which every Zarr library reads.</summary>
    public static ZarrMetadata Compose(string path, ArrayInfo info, int[] chunkShape) => Parse(path, 2, Encoding.UTF8.GetBytes($$"""
        {
          "zarr_format": 2,
          "shape": [{{string.Join(", ", info.Shape)}}],
          "chunks": [{{string.Join(", ", chunkShape)}}],
          "dtype": "{{ZarrTypes.NameOf(info.Type, 2)}}",
          "compressor": {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0},
          "fill_value": {{(info.Type.IsComplex ? "[0, 0]" : "0")}},
          "filters": null,
          "order": "C"
        }

        """));

    public string KeyOf(long chunk) => KeyPrefix + string.Join(Separator, Layout.PlaceOf(chunk));

    /// <summary>That of a copy in floats.</summary>
    public ZarrMetadata AsFloat(string path)
    {
        SampleType type = Layout.Info.Type;
        if (type.IsFloat)
            return this;
        JsonNode root = Json(Text);
        root[Version == 2 ? "dtype" : "data_type"] = ZarrTypes.NameOf(type.AsFloat, Version);
        if (root["fill_value"] is not null)
            root["fill_value"] = NumberCodec.For(type).Load(Fill);
        foreach (JsonObject codec in (root["codecs"] as JsonArray ?? []).OfType<JsonObject>())
        {
            // Single bytes need not have had a byte order.
            if (NameOf(codec) == "bytes")
                codec["configuration"] = new JsonObject { ["endian"] = type.BigEndian ? "big" : "little" };
            if (NameOf(codec) == "blosc")
                codec["configuration"]!["typesize"] = type.AsFloat.Bytes;
        }
        return Parse(path, Version, Encoding.UTF8.GetBytes(root.ToString()));
    }

    private static ZarrMetadata ParseV2(string path, byte[] text, JsonNode root)
    {
        if (root["filters"] is JsonArray { Count: > 0 } filters)
            throw new NotSupportedException($"the filter '{Need(filters[0], "id")}'");
        string dtype = Need(root, "dtype") is JsonValue name ? (string)name! : throw new NotSupportedException("records with named fields");
        SampleType type = ZarrTypes.Parse(dtype.TrimStart('<', '>', '|', '='), dtype.StartsWith('>'));
        int[] shape = Lengths(path, Need(root, "shape")), order = [.. Enumerable.Range(0, shape.Length)];
        order = (string?)root["order"] switch { "C" => order, "F" => [.. order.OrderDescending()], _ => throw new FormatException() };
        Packing packing = root["compressor"] is { } codec ? PackingOf((string)Need(codec, "id")!, codec) : Packing.None;
        ChunkLayout layout = LayoutOf(path, new ArrayInfo(shape, type), Need(root, "chunks"), order);
        return new(2, text, layout, packing, ZarrTypes.Fill(root["fill_value"], type), "", SeparatorOf(root["dimension_separator"], "."));
    }

    private static ZarrMetadata ParseV3(string path, byte[] text, JsonNode root)
    {
        if (root["storage_transformers"] is JsonArray { Count: > 0 } transformers)
            throw new NotSupportedException($"the storage transformer '{NameOf(transformers[0])}'");
        int[] shape = Lengths(path, Need(root, "shape")), order = [.. Enumerable.Range(0, shape.Length)];
        (Packing packing, bool bigEndian) = (Packing.None, false);
        foreach (JsonNode? codec in Need(root, "codecs").AsArray())
        {
            string name = NameOf(codec);
            if (packing != Packing.None)
                throw new NotSupportedException($"the codec '{name}' after a compressor");
            if (name == "transpose")
                order = [.. Need(SettingsOf(codec), "order").AsArray().Select(axis => order.ElementAt((int?)axis ?? -1))];
            else if (name == "bytes")
                bigEndian = (string?)SettingsOf(codec)?["endian"] == "big";
            else
                packing = PackingOf(name.Replace("numcodecs.", "", StringComparison.Ordinal), SettingsOf(codec));
        }
        JsonNode grid = Need(root, "chunk_grid"), keys = Need(root, "chunk_key_encoding");
        if (NameOf(grid) != "regular")
            throw new NotSupportedException($"the chunk grid '{NameOf(grid)}'");
        bool prefixed = NameOf(keys) switch { "default" => true, "v2" => false, string other => throw new NotSupportedException($"'{other}' chunk keys") };
        string separator = SeparatorOf(SettingsOf(keys)?["separator"], prefixed ? "/" : ".");
        SampleType type = ZarrTypes.Parse(NameOf(root["data_type"]), bigEndian);
        ChunkLayout layout = LayoutOf(path, new ArrayInfo(shape, type), Need(SettingsOf(grid), "chunk_shape"), order);
        return new(3, text, layout, packing, ZarrTypes.Fill(root["fill_value"], type), prefixed ? "c" + separator : "", separator);
    }

    private static Packing PackingOf(string name, JsonNode? settings) => name switch
    {
        "gzip" => Packing.Gzip,
        "zlib" => Packing.Zlib,
        "zstd" => Packing.Zstd,
        "blosc" when (string)Need(settings, "cname")! is not ("lz4" or "lz4hc") and var inner => throw new NotSupportedException($"Blosc with '{inner}'"),
        "blosc" when settings!["shuffle"]?.ToString() is "2" or "bitshuffle" => throw new NotSupportedException("Blosc with bit shuffle"),
        "blosc" => Packing.Blosc,
        _ => throw new NotSupportedException($"the codec '{name}'"),
    };

    private static ChunkLayout LayoutOf(string path, ArrayInfo info, JsonNode chunks, int[] order) =>
        Lengths(path, chunks) is var chunkShape && chunkShape.Length == info.Shape.Length && order.Order().SequenceEqual(Enumerable.Range(0, chunkShape.Length))
            ? ChunkLayout.Checked(path, info, chunkShape, order)
            : throw new FormatException();

    private static int[] Lengths(string path, JsonNode list) => list.AsArray().Count is > 0 and <= MostAxes
        ? StridedLayout.CheckShape(path, [.. list.AsArray().Select(length => (long?)length ?? 0)])
        : throw new InputException($"{path} holds an array with {list.AsArray().Count} axes, which is no image. Check what was saved.");

    private static string SeparatorOf(JsonNode? stated, string usual) =>
        ((string?)stated ?? usual) is ("." or "/") and var one ? one : throw new FormatException();

    private static string NameOf(JsonNode? node) => (string)(node as JsonValue ?? Need(node, "name"))!;

    private static JsonNode? SettingsOf(JsonNode? node) => (node as JsonObject)?["configuration"];

    private static JsonNode Need(JsonNode? parent, string name) => parent?[name] ?? throw new FormatException();

    private static bool IsIllegible(Exception e) => e is JsonException or FormatException or InvalidOperationException or ArgumentException;

    /// <summary>Python writes NaN and Infinity without quotes, which is not JSON.</summary>
    private static JsonNode Json(byte[] text) => JsonNode.Parse(
        StringOrNonFinite().Replace(Encoding.UTF8.GetString(text).TrimStart('\uFEFF'), found => found.Value[0] == '"' ? found.Value : $"\"{found.Value}\""))
        ?? throw new FormatException();

    [GeneratedRegex("""
        "(?>[^"\\]+|\\.)*"?|NaN|-?Infinity
        """)]
    private static partial Regex StringOrNonFinite();
}
