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
        ZarrMetadata metadata = node.ReadMetadata(path) with { Folder = root.IsArray ? "" : name + "/" };
        int CountChunkFiles(long enough) => context.Store.FilesBelow(node.Folder)
            .Take((int)enough + 2)
            .Count(file => Path.GetFileName(file.Path)[0] is 'c' or (>= '0' and <= '9'));
        long ChunksPerFile() => metadata.Shards?.Counts.Aggregate(1L, (product, count) => product * count) ?? 1;
        metadata.Layout.CheckNotHollow(path, enough => CountChunkFiles(enough) * ChunksPerFile());

        (ZarrNode Group, string Name)[] above = [.. ZarrNode.GroupsAbove(node.Folder, context)];
        ZarrNode? group = above.FirstOrDefault().Group;
        OmeLevel? level = above.Select(one => OmeNgff.Find(one.Group.Attributes, one.Name))
            .FirstOrDefault(one => one is not null) ?? (root.IsArray ? null : OmeNgff.Find(root.Attributes, name));
        Dictionary<string, Variable?> siblings = [];
        Variable? Beside(string leaf) => group is null || leaf is "" or "." or ".." || leaf.AsSpan().ContainsAny('/', '\\', '\0') ? null
            : siblings.TryGetValue(leaf, out Variable? known) ? known
            : siblings[leaf] = ZarrNode.At(Path.Combine(group.Folder, leaf), context) is { IsArray: true } other
                ? other.AsVariable(leaf)
                : null;
        Description described = reading.IsLiteral ? new(metadata.Layout.Info, [.. metadata.Layout.AxisOrder.Order()])
            : Description.Read(
                path,
                metadata.Layout.Info,
                node.AsVariable(name, level is not null),
                level,
                root.IsArray ? [] : root.Attributes,
                Beside,
                reading);

        // A copy lacks the other resolutions, with the subgroups that hold only one of them.
        bool hasPyramid = !root.IsArray && level is not null && name.EndsWith(level.Path, StringComparison.Ordinal);
        string[] levels = !hasPyramid ? [] : [.. level!.All.Where(other => other != level.Path)
            .Select(other => name[..^level.Path.Length]
                + (other.Split('/')[0] == level.Path.Split('/')[0] ? other : other.Split('/')[0]))];
        bool IsOther(string image) =>
            image != name && !levels.Any(one => $"{image}/".StartsWith($"{one}/", StringComparison.Ordinal));
        described = described.WithOthers(root.IsArray ? 0 : ImagesOf(root, arrays).Count(IsOther));
        var surroundings = new ZarrSurroundings
        {
            Source = root.IsArray ? null : root,
            Skipped = [name, .. levels],
            Arrays = root.IsArray ? null : [.. arrays.Keys],
            Files = copy => FilesOfCopy(copy, node, root.IsArray && group is not null ? described : null)
                .Concat(root.IsArray ? [] : GroupsOfCopy(name, above)),
        };
        ZarrMetadata seen = metadata with { Layout = metadata.Layout.SeenAs(described.Info, described.Axes) };
        return described.Coding.On(new ZarrFile(path, seen, surroundings, context)
        {
            Warnings = described.Warnings,
            LostInCopy = levels.Length > 0 ? ["the other resolutions"] : [],
        });
    }

    /// <summary>In a group, one axis of components is stored first, where OME-NGFF and GDAL look for it.</summary>
    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        string path = destination.Path;
        (int rank, bool isGroup) = (info.GridRank!.Value, NamesNewGroup(destination));
        bool hasChannels = isGroup && info.Shape.Length == rank + 1 && !info.HasVoxelsBehindGrid
            && (info.Spacing is not null || info.Georeference is not null);
        int[] axes = [.. Enumerable.Range(0, info.Shape.Length).Select(axis => hasChannels ? (axis + 1) % info.Shape.Length : axis)];
        Variable[] variables = Description.Compose(info, isGroup ? LeafOf(path) : "", axes, isAlone: !isGroup);
        Int3 size = Tiling.OfAbout(info.GridSize(rank), Math.Max(1, NumbersPerNewChunk / info.SamplesPerVoxel(rank))).TileSize;
        int[] chunk = [.. variables[0].Shape.Select((length, stored) => Array.IndexOf(axes, stored) is var axis && axis < rank ? size[axis] : length)];
        var metadata = ZarrMetadata.Compose(path, variables[0].Shape, info.Type, chunk);
        JsonObject ofGroup = info.Labels?.OfFile.Without([]) ?? [];
        ofGroup[OwnAttribute.Name] = new JsonObject { ["version"] = 1 };
        if (rank > 1 && info.Georeference is null && (hasChannels || info.Shape.Length == rank)
            && info.Axes.All(axis =>
                axis.Coordinates is null && axis.Kind is not (AxisKind.Channel or AxisKind.Component) || hasChannels))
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

    public static bool IsNamedLikeOne(string path) =>
        Path.TrimEndingDirectorySeparator(path).EndsWith(Ending, StringComparison.OrdinalIgnoreCase);

    private static string ParentOf(string path) => Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(path)) is { Length: > 0 } parent ? parent : ".";

    private static string LeafOf(string path) => Path.GetFileName(Path.TrimEndingDirectorySeparator(path));

    private static byte[] Text(JsonObject fields) => Encoding.UTF8.GetBytes(fields.ToString());

    /// <summary>Of an OME image, only the finest level counts.</summary>
    private static string[] ImagesOf(ZarrNode root, Dictionary<string, ZarrNode> arrays) =>
        OmeNgff.Levels(root.Attributes) is [var finest, ..] && arrays.ContainsKey(finest) ? [finest]
        : [.. Variable.Images([.. arrays.Select(array => array.Value.AsVariable(array.Key))]).Where(name =>
            !ZarrNode.GroupsAbove(arrays[name].Folder, root.Context)
                .Any(above =>
                    OmeNgff.Find(above.Group.Attributes, above.Name) is { } level && level.All[0] != level.Path))];

    private static IEnumerable<(string, byte[])> FilesOf(Variable variable, bool withValues)
    {
        string folder = variable.Name == "" ? "" : variable.Name + "/";
        JsonObject attributes = variable.Attributes.Without([]);
        var type = new SampleType(variable.Type!.Value);
        attributes[ZarrNode.AxesKey] = Attributes.Of(variable.Axes!);
        yield return (folder + ZarrNode.AttributesFile, Text(attributes));
        if (!withValues)
            yield break;
        yield return (folder + ZarrMetadata.V2File, ZarrMetadata.TextOf(variable.Shape, type, variable.Shape));
        yield return (folder + "0", ChunkCodec.Pack(Packing.Blosc, NumberCodec.ToBytes(variable.Values(), type), type.Bytes));
    }

    /// <summary>The attributes of a copy's array, without those that sum up the old values.</summary>
    /// <param name="copy">The metadata of the copy's array.</param>
    /// <param name="array">The array.</param>
    /// <param name="leftBehind">What its group says of it, if the copy has no group.</param>
    private static IEnumerable<(string, byte[])> FilesOfCopy(ZarrMetadata copy, ZarrNode array, Description? leftBehind)
    {
        JsonNode? own = leftBehind is null || leftBehind.Info.GridRank is null && leftBehind.Info.Axes.Count > 0
            ? null
            : OwnAttribute.Compose(leftBehind.Info, array.AsVariable("").Shape, leftBehind.Axes);
        string[] stale = [.. array.Attributes.Select(one => one.Key).Where(Cf.DescribesOldValues)];
        string file = Path.Combine(array.Folder, ZarrNode.AttributesFile);
        if (own is not null || stale.Length > 0)
        {
            yield return Changed(copy.Folder, array, copy.Text, attributes =>
            {
                Array.ForEach(stale, name => attributes.Remove(name));
                if (own is not null)
                    attributes[OwnAttribute.Name] = own;
            });
        }
        else if (array.Version == 2 && array.Context.Store.IsFile(file))
        {
            yield return (copy.Folder + ZarrNode.AttributesFile, array.Context.Store.ReadAll(file));
        }
    }

    /// <summary>The groups above a copy's array that list other resolutions, or repeat its old metadata.</summary>
    private static IEnumerable<(string, byte[])> GroupsOfCopy(string array, (ZarrNode Group, string Name)[] above) =>
        from one in above
        where one.Name.Length <= array.Length
        where one.Group.Fields[Consolidation.Field] is not null
            || OmeNgff.Find(one.Group.Attributes, one.Name)?.All.Length > 1
        select Changed(array[..^one.Name.Length], one.Group, one.Group.Text, own => OmeNgff.KeepOnly(one.Name, own));

    private static (string, byte[]) Changed(string folder, ZarrNode node, byte[] text, Action<JsonObject> change)
    {
        (string name, byte[] bytes) = ZarrNode.WithAttributes(node.Version, text, change, node.Attributes);
        return (folder + name, bytes);
    }
}
