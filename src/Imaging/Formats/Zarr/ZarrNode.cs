using System.Text;
using System.Text.Json.Nodes;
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
internal sealed record ZarrNode(
    string Folder, int Version, bool IsArray, byte[] Text, JsonObject Fields, FileContext Context)
{
    public const string GroupFile = ".zgroup", AttributesFile = ".zattrs", AxesKey = "_ARRAY_DIMENSIONS";

    private const int LargestMetadata = 64 << 20, Deepest = 8, MostNodes = 10_000;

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

    /// <summary>In version 2, xarray takes the fill value for the marker of missing data. In version 3 it writes that of floats as their bytes.</summary>
    public Variable AsVariable(string name)
    {
        int[] shape = [.. Fields["shape"].Numbers(Folder, "shape").Select(length => (int)length)];
        string?[] axes = [.. (Fields["dimension_names"] ?? Attributes[AxesKey]).Items().Select(axis => axis.Text())];
        (JsonObject own, bool hasAxes, var bytes) = (Attributes.Without([]), axes.Length == shape.Length && !axes.Contains(null), new byte[sizeof(double)]);
        if (Version == 2 && Attributes[AxesKey] is not null)
            own["_FillValue"] ??= Fields["fill_value"]?.DeepClone();
        if (own["_FillValue"].Text() is [.., '='] packed && Convert.TryFromBase64String(packed, bytes, out int length) && length == sizeof(double))
            own["_FillValue"] = Conventions.Attributes.Of(BitConverter.ToDouble(bytes));
        if (own["_FillValue"].Text() is "true" or "false")
            own.Remove("_FillValue");
        return new Variable(name, shape, hasAxes ? [.. axes.OfType<string>()] : null, own, () =>
        {
            var metadata = ZarrMetadata.Parse(Folder, Version, Text);
            using var file = new ZarrFile(Folder, metadata, new ZarrSurroundings(), Context);
            return file.Read(1, Box.Of(file.Info.GridSize(1)));
        });
    }

    /// <summary>The name and bytes of the file that holds these attributes for a node with that metadata.</summary>
    public static (string Name, byte[] Text) WithAttributes(int version, byte[] metadata, Action<JsonObject> change, JsonObject attributes)
    {
        JsonObject root = version == 2 ? attributes.Without([]) : ZarrMetadata.ParseObject("", "", metadata).Without(["consolidated_metadata"]);
        change(version == 2 ? root : (root["attributes"] ??= new JsonObject()).AsObject());
        return (version == 2 ? AttributesFile : ZarrMetadata.V3File, Encoding.UTF8.GetBytes(root.ToString()));
    }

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
