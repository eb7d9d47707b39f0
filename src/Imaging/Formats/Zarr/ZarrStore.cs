using System.Text;
using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Zarr arrays and groups in folders, versions 2 and 3.</summary>
internal static class ZarrStore
{
    private const string Ending = ".zarr";
    private const int NumbersPerNewChunk = 1 << 18;

    /// <summary>Whether a path is a store, or lies directly in one, although it does not end in .zarr.</summary>
    public static bool Claims(string path, IStore store) =>
        IsNamedLikeOne(path)
        || ZarrNode.IsAt(path, store)
        || (IsNamedLikeOne(ParentOf(path)) && !Path.HasExtension(path));

    /// <summary>Whether the path asks for a group that holds one array, as NAME.zarr/ARRAY does unless that group has others.</summary>
    public static bool NamesNewGroup(Destination destination)
    {
        (string path, FileContext context) = (destination.Path, destination.Context);
        if (!IsNamedLikeOne(ParentOf(path)) || IsNamedLikeOne(path))
            return false;
        return !context.Store.Exists(ParentOf(path))
            || (ZarrNode.At(ParentOf(path), context) is { IsArray: false } group
                && group.Attributes[OwnAttribute.Name] is not null
                && Variable.Images([.. group.Arrays().Select(array => array.Value.AsVariable(array.Key))])
                    .SequenceEqual([LeafOf(path)]));
    }

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        ZarrNode root = ZarrNode.At(path, context) ?? throw new InputException(context.Store.Exists(path)
            ? $"{path} is not a folder with .zarray, .zgroup or zarr.json in it. Name the folder of a Zarr store, unpacked if it is zipped."
            : $"{path} does not exist. Check the name and the folder.");
        if (root.IsArray && reading.Dataset is not null)
            throw new InputException(
                $"{Setting.Dataset.Mention()} is for a group, and {path} is one array. Leave it out.");
        Dictionary<string, ZarrNode> arrays = root.IsArray ? [] : root.Arrays();
        string name = root.IsArray ? LeafOf(path) : reading.Choose(path, [.. arrays.Keys], () => ImagesOf(root, arrays));
        ZarrNode node = root.IsArray ? root : arrays[name];
        var metadata = ZarrMetadata.Parse(path, node.Version, node.Text) with { Folder = root.IsArray ? "" : name + "/" };
        int CountChunkFiles(long enough) => context.Store.FilesBelow(node.Folder)
            .Take((int)enough + 2)
            .Count(file => Path.GetFileName(file.Path)[0] is 'c' or (>= '0' and <= '9'));
        long ChunksPerFile() => metadata.Shards?.Counts.Aggregate(1L, (product, count) => product * count) ?? 1;
        metadata.Layout.CheckNotHollow(path, enough => CountChunkFiles(enough) * ChunksPerFile());

        ZarrNode? group = ZarrNode.At(ParentOf(node.Folder), context) is { IsArray: false } parent ? parent : null;
        Dictionary<string, Variable?> siblings = [];
        Variable? Beside(string leaf) => group is null || leaf is "" or "." or ".." || leaf.AsSpan().ContainsAny('/', '\\', '\0') ? null
            : siblings.TryGetValue(leaf, out Variable? known) ? known
            : siblings[leaf] = ZarrNode.At(Path.Combine(group.Folder, leaf), context) is { IsArray: true } other
                ? other.AsVariable(leaf)
                : null;
        Description described = reading.IsLiteral ? new(metadata.Layout.Info, [.. metadata.Layout.AxisOrder.Order()])
            : Description.Read(path, metadata.Layout.Info, node.AsVariable(name), group?.Attributes ?? [], root.IsArray ? [] : root.Attributes, Beside);

        string leaf = LeafOf(name), folder = name[..^leaf.Length];
        string[] levels = root.IsArray || !OmeNgff.Levels(group?.Attributes ?? []).Contains(leaf)
            ? [] : [.. OmeNgff.Levels(group!.Attributes).Select(level => folder + level)];
        string[] others = [.. root.IsArray ? [] : ImagesOf(root, arrays).Except(levels).Except([name])];
        ArrayInfo info = described.Info with { Extras = [.. described.Info.Extras, .. others is [] ? [] : new[] { $"{others.Length} other arrays" }] };
        var surroundings = new ZarrSurroundings
        {
            Source = root.IsArray ? null : root,
            Skipped = [name, .. levels],
            Arrays = root.IsArray ? null : [.. arrays.Keys],
            Files = copy => FilesOfCopy(copy, root, node, levels.Length > 1 ? group : null, root.IsArray && group is not null ? described : null),
        };
        ZarrMetadata seen = metadata with { Layout = metadata.Layout.SeenAs(info, described.Axes) };
        return described.Coding.On(new ZarrFile(path, seen, surroundings, context)
        {
            Warnings = described.Warnings,
            LostInCopy = levels.Length > 1 ? ["the other resolutions"] : [],
        });
    }

    /// <summary>In a group, one axis of components is stored first, where OME-NGFF and GDAL look for it.</summary>
    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        string path = destination.Path;
        (int rank, bool isGroup) = (info.GridRank!.Value, NamesNewGroup(destination));
        bool hasChannels = isGroup && info.Shape.Length == rank + 1 && (info.Spacing is not null || info.Georeference is not null);
        int[] axes = [.. Enumerable.Range(0, info.Shape.Length).Select(axis => hasChannels ? (axis + 1) % info.Shape.Length : axis)];
        Variable[] variables = Description.Compose(info, isGroup ? LeafOf(path) : "", axes, isAlone: !isGroup);
        Int3 size = Tiling.OfAbout(info.GridSize(rank), Math.Max(1, NumbersPerNewChunk / info.SamplesPerVoxel(rank))).TileSize;
        int[] chunk = [.. variables[0].Shape.Select((length, stored) => Array.IndexOf(axes, stored) is var axis && axis < rank ? size[axis] : length)];
        var metadata = ZarrMetadata.Compose(path, variables[0].Shape, info.Type, chunk);
        JsonObject ofGroup = info.Labels?.OfFile.Without([]) ?? [];
        ofGroup[OwnAttribute.Name] = new JsonObject { ["version"] = 1 };
        if (rank > 1 && info.Georeference is null && (hasChannels || info.Shape.Length == rank))
            ofGroup.Add(OmeNgff.Compose(info, Description.NamesOfAxes(info), LeafOf(path)));
        var surroundings = new ZarrSurroundings
        {
            Arrays = isGroup ? [.. variables.Select(one => one.Name), "x", "y", "z", "spatial_ref"] : null,
            Files = _ =>
            [
                .. variables.SelectMany((one, i) => FilesOf(one, withValues: i > 0)),
                .. isGroup
                    ? [(ZarrNode.GroupFile, Text(new() { ["zarr_format"] = 2 })), (ZarrNode.AttributesFile, Text(ofGroup))]
                    : Array.Empty<(string, byte[])>(),
            ],
        };
        return new ZarrWriter(
            destination with { Path = isGroup ? ParentOf(path) : path },
            metadata with { Layout = metadata.Layout.SeenAs(info, axes), Folder = isGroup ? LeafOf(path) + "/" : "" },
            rank, source: null, surroundings);
    }

    private static bool IsNamedLikeOne(string path) => Path.TrimEndingDirectorySeparator(path).EndsWith(Ending, StringComparison.OrdinalIgnoreCase);

    private static string ParentOf(string path) => Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(path)) is { Length: > 0 } parent ? parent : ".";

    private static string LeafOf(string path) => Path.GetFileName(Path.TrimEndingDirectorySeparator(path));

    private static byte[] Text(JsonObject fields) => Encoding.UTF8.GetBytes(fields.ToString());

    /// <summary>Of an OME image, only the finest level counts.</summary>
    private static string[] ImagesOf(ZarrNode root, Dictionary<string, ZarrNode> arrays) =>
        OmeNgff.Levels(root.Attributes) is [var finest, ..] && arrays.ContainsKey(finest) ? [finest]
        : [.. Variable.Images([.. arrays.Select(array => array.Value.AsVariable(array.Key))]).Where(name => name.LastIndexOf('/') is var slash
            && !(slash > 0
                && OmeNgff.Levels(ZarrNode.At(Path.Combine(root.Folder, name[..slash]), root.Context)?.Attributes ?? [])
                    .Skip(1).Contains(name[(slash + 1)..])))];

    private static IEnumerable<(string, byte[])> FilesOf(Variable variable, bool withValues)
    {
        string folder = variable.Name == "" ? "" : variable.Name + "/";
        JsonObject attributes = variable.Attributes.Without([]);
        var type = new SampleType(NumberType.Float64);
        attributes[ZarrNode.AxesKey] = Attributes.Of(variable.Axes!);
        yield return (folder + ZarrNode.AttributesFile, Text(attributes));
        if (!withValues)
            yield break;
        yield return (folder + ZarrMetadata.V2File, ZarrMetadata.TextOf(variable.Shape, type, variable.Shape));
        yield return (folder + "0", ChunkCodec.Pack(Packing.Blosc, NumberCodec.ToBytes(variable.Values(), type), type.Bytes));
    }

    /// <param name="copy">The metadata of the copy's array.</param>
    /// <param name="root">The store.</param>
    /// <param name="array">The array.</param>
    /// <param name="pyramid">Its group, if that has coarser levels, which a copy lacks.</param>
    /// <param name="leftBehind">What its group says of it, if the copy has no group.</param>
    private static IEnumerable<(string, byte[])> FilesOfCopy(ZarrMetadata copy, ZarrNode root, ZarrNode array, ZarrNode? pyramid, Description? leftBehind)
    {
        (string, byte[]) Changed(string folder, ZarrNode node, byte[] text, Action<JsonObject> change) =>
            ZarrNode.WithAttributes(node.Version, text, change, node.Attributes) is var (name, bytes) ? (folder + name, bytes) : default;

        if (leftBehind is not null && OwnAttribute.Compose(leftBehind.Info, array.AsVariable("").Shape, leftBehind.Axes) is { } own)
            yield return Changed("", array, copy.Text, attributes => attributes[OwnAttribute.Name] = own);
        else if (array.Version == 2 && Path.Combine(array.Folder, ZarrNode.AttributesFile) is var file
            && array.Context.Store.IsFile(file))
            yield return (copy.Folder + ZarrNode.AttributesFile, array.Context.Store.ReadAll(file));
        if (root.Fields["consolidated_metadata"] is not null)
            yield return Changed("", root, root.Text, _ => { });
        if (pyramid is not null && LeafOf(array.Folder) is var leaf)
            yield return Changed(copy.Folder[..^(leaf.Length + 1)], pyramid, pyramid.Text, attributes => OmeNgff.KeepOnly(leaf, attributes));
    }
}
