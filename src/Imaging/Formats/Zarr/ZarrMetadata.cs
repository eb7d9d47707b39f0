using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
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

    private static readonly string[] Fields =
    [
        "zarr_format", "node_type", "shape", "data_type", "chunk_grid", "chunk_key_encoding", "fill_value", "codecs", "attributes", "storage_transformers",
        "dimension_names",
    ];

    /// <summary>Whether a CRC-32C follows each chunk.</summary>
    public bool IsSealed { get; init; }

    /// <summary>If it is set, the layout's chunks are the inner ones.</summary>
    public Sharding? Shards { get; init; }

    /// <summary>The array's folder in its store, with a slash unless it is the store.</summary>
    public string Folder { get; init; } = "";

    public string FileName => Version == 2 ? V2File : V3File;

    public static ZarrMetadata Parse(string path, int version, byte[] text)
    {
        try
        {
            return version == 2 ? ParseV2(path, text, Json(text)) : ParseV3(path, text, Json(text));
        }
        catch (NotSupportedException e)
        {
            throw BadFile.Unsupported(path, e.Message, "Save it as plain numbers without filters: uncompressed, or with gzip, zstd or Blosc.", e);
        }
        catch (Exception e) when (IsIllegible(e))
        {
            throw BadFile.Corrupt(path, $"its {(version == 2 ? V2File : V3File)} does not describe an array", e);
        }
    }

    /// <summary>Any of a store's JSON files.</summary>
    public static JsonObject ParseObject(string path, string name, byte[] text)
    {
        try
        {
            // Repeated keys and broken escapes show only once all is read.
            JsonObject root = Json(text).AsObject();
            Visit(root);
            return root;
        }
        catch (Exception e) when (IsIllegible(e))
        {
            throw BadFile.Corrupt(path, $"its {name} is illegible", e);
        }
    }

    /// <summary>A new array in version 2, which every Zarr library reads. xarray takes a fill value for missing data.</summary>
    public static ZarrMetadata Compose(string path, int[] shape, SampleType type, int[] chunkShape) => Parse(path, 2, TextOf(shape, type, chunkShape));

    public static byte[] TextOf(int[] shape, SampleType type, int[] chunkShape) => Encoding.UTF8.GetBytes($$"""
        {
            "zarr_format": 2,
            "shape": [{{string.Join(", ", shape)}}],
            "chunks": [{{string.Join(", ", chunkShape)}}],
            "dtype": "{{ZarrTypes.NameOf(type, 2)}}",
            "compressor": {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1, "blocksize": 0},
            "fill_value": {{(!type.IsFloat ? "null" : type.IsComplex ? "[\"NaN\", \"NaN\"]" : "\"NaN\"")}},
            "filters": null,
            "order": "C"
        }

        """);

    /// <summary>From the store's folder. In a sharded array it is that of the chunk's shard.</summary>
    public string KeyOf(long chunk) => Folder + KeyPrefix + string.Join(Separator, Shards?.Locate(PlaceOf(chunk)).Shard ?? PlaceOf(chunk));

    /// <summary>Among the chunks, in the stored order of axes.</summary>
    public int[] PlaceOf(long chunk) => Layout.AsStored(Layout.PlaceOf(chunk));

    public byte[] Pack(byte[] content) =>
        ChunkCodec.Pack(Packing, content, Layout.Info.Type.Bytes) is var packed && IsSealed ? ChunkCodec.Seal(packed) : packed;

    public byte[] Unpack(byte[] packed) => ChunkCodec.Unpack(Packing, IsSealed ? ChunkCodec.Unseal(packed) : packed, Layout.ChunkBytes);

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
        // In version 3, xarray writes the marker of floats as their bytes.
        if (root["attributes"].At("_FillValue") is JsonValue marker && SmallFile.Number(marker.Text()) is { } number)
            root["attributes"]!["_FillValue"] = Convert.ToBase64String(BitConverter.GetBytes(number));
        foreach (JsonObject codec in (Shards is null ? root : SettingsOf(root["codecs"]![0])).At("codecs").Items().OfType<JsonObject>())
        {
            // Single bytes need not have had a byte order.
            if (NameOf(codec) == "bytes")
                codec["configuration"] = new JsonObject { ["endian"] = type.BigEndian ? "big" : "little" };
            if (NameOf(codec) == "blosc")
                codec["configuration"]!["typesize"] = type.AsFloat.Bytes;
        }
        return Parse(path, Version, Encoding.UTF8.GetBytes(root.ToString())) with
        {
            Layout = Layout.AsFloat,
            Folder = Folder,
            Separator = Separator,
        };
    }

    private static void Visit(JsonNode? node)
    {
        foreach (JsonNode? child in (node as JsonObject)?.Select(field => field.Value) ?? node.Items())
            Visit(child);
        _ = (node as JsonValue).Text();
    }

    private static ZarrMetadata ParseV2(string path, byte[] text, JsonNode root)
    {
        if (root["filters"] is JsonArray { Count: > 0 } filters)
            throw new NotSupportedException($"the filter '{Need(filters[0], "id")}'");
        string dtype = Need(root, "dtype") is JsonValue name ? (string)name! : throw new NotSupportedException("records with named fields");
        SampleType type = ZarrTypes.Parse(dtype.TrimStart('<', '>', '|', '='), dtype.StartsWith('>'));
        int[] shape = Lengths(path, Need(root, "shape")), order = [.. Enumerable.Range(0, shape.Length)];
        order = (string?)root["order"] switch { "C" => order, "F" => [.. order.OrderDescending()], _ => throw new FormatException() };
        Packing packing = root["compressor"] is { } codec ? PackingOf((string)Need(codec, "id")!) : Packing.None;
        ChunkLayout layout = LayoutOf(path, new ArrayInfo(shape, type), Need(root, "chunks"), order);
        return new(2, text, layout, packing, ZarrTypes.Fill(root["fill_value"], type), "", SeparatorOf(root["dimension_separator"], "."));
    }

    private static ZarrMetadata ParseV3(string path, byte[] text, JsonNode root)
    {
        if (root["storage_transformers"] is JsonArray { Count: > 0 } transformers)
            throw new NotSupportedException($"the storage transformer '{NameOf(transformers[0])}'");
        int[] shape = Lengths(path, Need(root, "shape")), order = [.. Enumerable.Range(0, shape.Length)];
        if (root.AsObject().FirstOrDefault(field => !Fields.Contains(field.Key) && field.Value.At("must_understand").Text() != "false").Key is { } unknown)
            throw new NotSupportedException($"the field '{unknown}'");
        JsonNode? sharded = Need(root, "codecs").AsArray() is [var only] && NameOf(only) == "sharding_indexed" ? Need(only, "configuration") : null;
        (Packing packing, bool bigEndian, bool isSealed) = (Packing.None, false, false);
        foreach (JsonNode? codec in Need(sharded ?? root, "codecs").AsArray())
        {
            string name = NameOf(codec);
            if (isSealed || (packing != Packing.None && name != "crc32c"))
                throw new NotSupportedException($"the codec '{name}' after a compressor");
            if (name == "crc32c")
                isSealed = true;
            else if (name == "transpose")
                order = [.. Need(SettingsOf(codec), "order").AsArray().Select(axis => order.ElementAt((int?)axis ?? -1))];
            else if (name == "bytes")
                bigEndian = (string?)SettingsOf(codec)?["endian"] == "big";
            else
                packing = PackingOf(name.Replace("numcodecs.", "", StringComparison.Ordinal));
        }
        JsonNode grid = Need(root, "chunk_grid"), keys = Need(root, "chunk_key_encoding");
        if (NameOf(grid) != "regular")
            throw new NotSupportedException($"the chunk grid '{NameOf(grid)}'");
        bool prefixed = NameOf(keys) switch { "default" => true, "v2" => false, string other => throw new NotSupportedException($"'{other}' chunk keys") };
        string separator = SeparatorOf(SettingsOf(keys)?["separator"], prefixed ? "/" : ".");
        SampleType type = ZarrTypes.Parse(NameOf(root["data_type"]), bigEndian);
        ChunkLayout layout = LayoutOf(path, new ArrayInfo(shape, type), Need(sharded ?? SettingsOf(grid), "chunk_shape"), order);
        return new(3, text, layout, packing, ZarrTypes.Fill(root["fill_value"], type), prefixed ? "c" + separator : "", separator)
        {
            IsSealed = isSealed,
            Shards = sharded is null ? null : ShardsOf(sharded, Lengths(path, Need(SettingsOf(grid), "chunk_shape")), layout.ChunkShape),
        };
    }

    private static Sharding ShardsOf(JsonNode settings, int[] shard, int[] chunk)
    {
        JsonNode?[] codecs = [.. Need(settings, "index_codecs").AsArray()];
        if (codecs.Select(NameOf).ToArray() is not (["bytes"] or ["bytes", "crc32c"]) || SettingsOf(codecs[0]).At("endian").Text() == "big")
            throw new NotSupportedException("index_codecs other than little-endian bytes and crc32c");
        if (shard.Length != chunk.Length || shard.Zip(chunk).Any(pair => pair.First % pair.Second != 0))
            throw new FormatException();
        int[] counts = [.. shard.Zip(chunk, (outer, inner) => outer / inner)];
        return counts.Aggregate(1.0, (product, count) => product * count) <= Sharding.MostChunks
            ? new Sharding(counts, HasIndexFirst: settings["index_location"].Text() == "start", IsSealed: codecs.Length > 1)
            : throw new NotSupportedException($"shards of more than {Sharding.MostChunks:N0} chunks");
    }

    private static Packing PackingOf(string name) => name switch
    {
        "gzip" => Packing.Gzip,
        "zlib" => Packing.Zlib,
        "zstd" => Packing.Zstd,
        "lz4" => Packing.Lz4,
        "bz2" => Packing.Bzip2,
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

    private static bool IsIllegible(Exception e) =>
        e is JsonException or OverflowException or FormatException or InvalidOperationException or ArgumentException;

    /// <summary>Python writes NaN and Infinity without quotes, which is not JSON.</summary>
    private static JsonNode Json(byte[] text) => JsonNode.Parse(
        StringOrNonFinite().Replace(Encoding.UTF8.GetString(text).TrimStart('\uFEFF'), found => found.Value[0] == '"' ? found.Value : $"\"{found.Value}\""))
        ?? throw new FormatException();

    [GeneratedRegex("""
        "(?>[^"\\]+|\\.)*"?|NaN|-?Infinity
        """)]
    private static partial Regex StringOrNonFinite();
}
