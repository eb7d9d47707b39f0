using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>A folder that is a Zarr array or group.</summary>
/// <param name="Folder">Its path.</param>
/// <param name="Version">2 or 3.</param>
/// <param name="IsArray">Otherwise it is a group.</param>
/// <param name="Text">Its .zarray, .zgroup or zarr.json.</param>
/// <param name="Fields">The same, parsed.</param>
/// <param name="Context">The one in which it was found.</param>
internal sealed partial record ZarrNode(
    string Folder, int Version, bool IsArray, byte[] Text, JsonObject Fields, FileContext Context)
{
    public const string GroupFile = ".zgroup", AttributesFile = ".zattrs", AxesKey = NamedAxes.ZarrAxes;

    private const int LargestMetadata = 64 << 20, NamesChecked = 64, Deepest = 8, MostNodes = 10_000;

    public required JsonObject Attributes { get; init; }

    public static bool IsAt(string folder, IStore store) => FileIn(folder, store) is not null;

    public static ZarrNode? At(string folder, FileContext context)
    {
        IStore store = context.Store;
        JsonObject Parse(string name, byte[] text) => ZarrMetadata.ParseObject(folder, name, text);
        byte[] Read(string name) => SmallFile.Read(store, Path.Combine(folder, name), LargestMetadata);
        if (FileIn(folder, store) is not { } file)
            return null;
        byte[] text = Read(file);
        (JsonObject fields, bool isV3) = (Parse(file, text), file == ZarrMetadata.V3File);
        bool isArray = isV3 ? fields["node_type"].Text() != "group" : file != GroupFile;
        return new ZarrNode(folder, isV3 ? 3 : 2, isArray, text, fields, context)
        {
            Attributes = isV3 ? (fields["attributes"] as JsonObject)?.Without([]) ?? []
                : store.IsFile(Path.Combine(folder, AttributesFile)) ? Parse(AttributesFile, Read(AttributesFile)) : [],
        };
    }

    /// <summary>The groups that a folder lies in, the nearest first, each with the folder's path from it.</summary>
    public static IEnumerable<(ZarrNode Group, string Name)> GroupsAbove(string folder, FileContext context)
    {
        string name = "";
        for (int depth = 0; depth < Deepest; depth++)
        {
            folder = Path.TrimEndingDirectorySeparator(folder);
            (string leaf, string? parent) = (Path.GetFileName(folder), Path.GetDirectoryName(folder));
            if (leaf is "" or "." or ".."
                || At(folder = parent is null or "" ? "." : parent, context) is not { IsArray: false } group)
                yield break;
            yield return (group, name = name == "" ? leaf : $"{leaf}/{name}");
        }
    }

    /// <summary>
    /// An array's metadata, checked against the names in its folder. Were they of another scheme, every chunk would
    /// pass for missing.
    /// </summary>
    public ZarrMetadata ReadMetadata(string path)
    {
        var metadata = ZarrMetadata.Parse(path, Version, Text);
        StoreEntry[] chunks =
        [
            .. Context.Store.List(Folder).Where(entry => ChunkName().IsMatch(Path.GetFileName(entry.Path)))
                .Take(NamesChecked),
        ];
        string[] first = metadata.KeyOf(0).Split('/');
        bool Fits(StoreEntry entry) =>
            entry.IsFolder == first.Length > 1 && Digits().Replace(Path.GetFileName(entry.Path), "0") == first[0];
        if (chunks is [] || chunks.Any(Fits))
            return metadata;

        // Nested folders are older than the field that announces them.
        return Version == 2 && Fields["dimension_separator"] is null
            && Array.TrueForAll(chunks, entry => entry.IsFolder)
            ? metadata with { Separator = "/" }
            : throw BadFile.Corrupt(path, "the names of its chunks do not follow its separator and its key encoding");
    }

    /// <summary>The arrays in and below a group, by their paths from it.</summary>
    public Dictionary<string, ZarrNode> Arrays()
    {
        int seen = 0;
        IEnumerable<ZarrNode> Below(string folder, int depth) =>
            MembersOf(folder).SelectMany(inner =>
            ++seen > MostNodes ? throw new Solvers.InputException($"{Folder} has more than {MostNodes:N0} members. Name the folder of an array.")
                : At(inner, Context) is { IsArray: true } array ? [array] : depth > 1 ? Below(inner, depth - 1) : []);
        return Below(Folder, Deepest).ToDictionary(array => Path.GetRelativePath(Folder, array.Folder).Replace(Path.DirectorySeparatorChar, '/'));
    }

    /// <summary>
    /// In version 2, xarray takes the fill value for the marker of missing data. In version 3 it writes that of floats
    /// as their bytes.
    /// </summary>
    /// <param name="name">The array's path in the store.</param>
    /// <param name="isOme">Whether it is a level of an OME image, whose fill value is an ordinary dark pixel.</param>
    public Variable AsVariable(string name, bool isOme = false)
    {
        int[] shape = [.. Fields["shape"].Numbers(Folder, "shape").Select(length => (int)length)];
        string[] axes =
            [.. (Fields["dimension_names"] ?? Attributes[AxesKey]).Items().Select(axis => axis.Text() ?? "")];
        (JsonObject own, var bytes) = (Attributes.Without([]), new byte[sizeof(double)]);
        if (Version == 2 && Attributes[AxesKey] is not null
            && !(isOme && SmallFile.Number(Fields["fill_value"].Text()) == 0))
            own["_FillValue"] ??= Fields["fill_value"]?.DeepClone();
        if ((own["_FillValue"] is JsonArray and [var real, _] ? real : own["_FillValue"]).Text() is [.., '='] packed
            && Convert.TryFromBase64String(packed, bytes, out int length) && length == sizeof(double))
            own["_FillValue"] = Conventions.Attributes.Of(BitConverter.ToDouble(bytes));
        if (own["_FillValue"].Text() is "true" or "false")
            own.Remove("_FillValue");
        double[] Values()
        {
            using var file = new ZarrFile(Folder, ReadMetadata(Folder), new ZarrSurroundings(), Context);
            return file.Read(1, Box.Of(file.Info.GridSize(1)));
        }

        return new Variable(name, shape, axes.Length == shape.Length ? axes : null, own, Values)
        {
            Type = ZarrTypes.Find((Fields["dtype"] ?? Fields["data_type"]).Text()) is { IsComplex: false } type
                ? type.Number
                : null,
        };
    }

    /// <summary>The name and bytes of the file that holds these attributes for a node with that metadata.</summary>
    public static (string Name, byte[] Text) WithAttributes(int version, byte[] metadata, Action<JsonObject> change, JsonObject attributes)
    {
        JsonObject root = version == 2
            ? attributes.Without([])
            : ZarrMetadata.ParseObject("", "", metadata).Without([Consolidation.Field]);
        change(version == 2 ? root : (root["attributes"] ??= new JsonObject()).AsObject());
        return (version == 2 ? AttributesFile : ZarrMetadata.V3File, Encoding.UTF8.GetBytes(root.ToString()));
    }

    [GeneratedRegex(@"^(c|(c\.)?[0-9]+(\.[0-9]+)*)$")]
    private static partial Regex ChunkName();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();

    private static string? FileIn(string folder, IStore store) => Array.Find(
        [ZarrMetadata.V2File, GroupFile, ZarrMetadata.V3File], name => store.IsFile(Path.Combine(folder, name)));

    /// <summary>Hidden folders, and those that the user may not list, are no part of a group.</summary>
    private string[] MembersOf(string folder)
    {
        try
        {
            return
            [
                .. Context.Store.List(folder)
                    .Where(entry => entry.IsFolder && !Path.GetFileName(entry.Path).StartsWith('.'))
                    .Select(entry => entry.Path)
                    .Order(StringComparer.Ordinal),
            ];
        }
        catch (UnauthorizedAccessException)
        {
            return [];
        }
    }
}
