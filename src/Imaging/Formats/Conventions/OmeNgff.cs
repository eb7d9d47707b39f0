using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>One resolution of an OME-NGFF image.</summary>
/// <param name="Image">The entry of `multiscales` that lists it.</param>
/// <param name="Path">The level's path from the group that has that entry.</param>
internal sealed record OmeLevel(JsonNode Image, string Path)
{
    /// <summary>The paths of all resolutions, the finest first.</summary>
    public string[] All => OmeNgff.PathsOf(Image);
}

/// <summary>OME-NGFF, versions 0.1 to 0.5: a group whose `multiscales` names the axes and scales of its arrays.</summary>
internal static class OmeNgff
{
    private const string Key = "multiscales", Transforms = "coordinateTransformations";

    /// <summary>
    /// The types of axes. The specification allows one of a type of one's own, such as the last here.
    /// </summary>
    private static readonly (string Type, AxisKind Kind)[] Types =
        [("space", AxisKind.Space), ("time", AxisKind.Time), ("channel", AxisKind.Channel), ("batch", AxisKind.Batch)];

    /// <summary>The arrays of a group's first image, the finest first.</summary>
    public static string[] Levels(JsonObject group) => PathsOf(Images(group).FirstOrDefault());

    public static string[] PathsOf(JsonNode? image) =>
        [.. image.At("datasets").Items().Select(PathOf).OfType<string>()];

    /// <summary>Null unless the group describes the array at that path from it.</summary>
    public static OmeLevel? Find(JsonObject group, string path) =>
        Images(group).FirstOrDefault(image => PathsOf(image).Contains(path)) is { } found ? new(found, path) : null;

    /// <summary>
    /// Gives the stored axes the image's names and types. Before version 0.3 they are always t, c, z, y and x.
    /// </summary>
    public static ArrayAxis[] AxesOf(string path, OmeLevel level, ArrayAxis[] stored)
    {
        if (level.Image.At("coordinateSystems") is not null)
            throw BadFile.Unsupported(path, "the coordinateSystems of OME-NGFF 0.6", "Save it as version 0.4 or 0.5.");
        JsonNode?[] axes = AxesOf(level);
        if (axes.Length != stored.Length)
            throw BadFile.Corrupt(path, $"its multiscales names {axes.Length} axes, and its array has {stored.Length}");
        return [.. stored.Select((axis, i) =>
        {
            string name = (axes[i].At("name") ?? axes[i]).Text() ?? "";
            AxisKind kind = axes[i].At("type").Text() is { } type
                ? Array.Find(Types, known => known.Type == type).Kind
                : ArrayAxis.KindByName(name);
            return axis with { Name = name, Kind = kind == AxisKind.Unknown ? AxisKind.Channel : kind };
        })];
    }

    /// <summary>
    /// Channels and single times go behind the grid. With both time and depth, the grid is left open.
    /// </summary>
    public static (ArrayInfo Info, int[] Axes) Read(string path, ArrayInfo stored, OmeLevel level)
    {
        bool IsSpace(int axis) => stored.AxisAt(axis).Kind == AxisKind.Space;
        int[] all = [.. Enumerable.Range(0, stored.Shape.Length)];
        int[] grid =
            Array.FindAll(all, axis => IsSpace(axis) || (stored.AxisAt(axis).CountsVoxels && stored.Shape[axis] > 1));
        if (grid.Length > 3 && Array.FindIndex(grid, axis => stored.Shape[axis] == 1) is >= 0 and var flat)
            grid = [.. grid[..flat], .. grid[(flat + 1)..]];
        if (!grid.Any(IsSpace))
            throw BadFile.Unsupported(
                path, "multiscales without an axis of space", "Name the folder of a plain array.");

        (double[] scale, double[] shift) = TransformOf(path, level, all.Length);
        (double[] ratios, string? unit) =
            Lengths.InOneUnit([.. grid.Select(_ => 1.0)], grid.Select(axis => AxesOf(level)[axis].At("unit").Text()));
        double shortest =
            grid.Index().Where(one => IsSpace(one.Item)).Min(one => Math.Abs(scale[one.Item] * ratios[one.Index]));
        double[] steps = [.. grid.Select((axis, i) => IsSpace(axis) ? scale[axis] * ratios[i] : shortest)];
        int[] order = [.. grid, .. all.Except(grid)],
            world = [.. grid.Select(axis => WorldAxis(stored.AxisAt(axis).Name))];
        double[] Along(Func<int, double> part) =>
            [.. Enumerable.Range(0, 3).Select(i => Array.IndexOf(world, i) is >= 0 and var axis ? part(axis) : 0)];
        bool isShifted = Array.Exists(grid, axis => shift[axis] != 0),
            isPlaced = isShifted && grid.Length <= 3 && !world.Contains(-1);
        return (stored.InOrder(order) with
        {
            GridRank = grid.Length <= 3 ? grid.Length : null,
            Spacing = Array.ConvertAll(steps, Math.Abs),
            Unit = unit,
            Placement = !isPlaced ? null : new Placement(
                Placement.Completed([.. steps.Select((step, own) => Along(axis => axis == own ? step : 0))]),
                Along(axis => shift[grid[axis]] * ratios[axis])),
            Extras = isShifted && !isPlaced ? ["the translation"] : [],
        }, order);
    }

    /// <summary>Leaves that array as the only resolution of its image.</summary>
    public static void KeepOnly(string path, JsonObject group) =>
        (Find(group, path)?.Image.At("datasets") as JsonArray)?.RemoveAll(level => PathOf(level) != path);

    /// <summary>
    /// The first voxel's place along each axis of the grid, if each runs along the world's axis of its name. OME-NGFF
    /// can state no other position.
    /// </summary>
    public static double[]? Translation(ArrayInfo info, string[] names)
    {
        int[] world = Array.ConvertAll(names[..info.GridRank!.Value], WorldAxis);
        return info.Placement is { IsUsable: true } place && world.Index().All(axis => axis.Item >= 0
            && place.Steps[axis.Index].Index().All(part => part.Index == axis.Item ? part.Item > 0 : part.Item == 0))
            ? Array.ConvertAll(world, axis => place.Origin[axis])
            : null;
    }

    /// <param name="info">The array, grid first. It has at most one more axis, which is stored first.</param>
    /// <param name="axes">The names of those axes.</param>
    /// <param name="leaf">Its name in the group.</param>
    public static KeyValuePair<string, JsonNode?> Compose(ArrayInfo info, string[] axes, string leaf)
    {
        int rank = info.GridRank!.Value;
        int[] order = [.. Enumerable.Range(rank, axes.Length - rank), .. Enumerable.Range(0, rank)];
        string TypeOf(int axis) => axis >= rank ? "channel"
            : info.AxisAt(axis).Kind is AxisKind.Channel or AxisKind.Component ? "batch"
            : Array.Find(Types, known => known.Kind == info.AxisAt(axis).Kind).Type ?? "space";
        JsonObject Step(string type, double[]? values, double usual) => new()
        {
            ["type"] = type,
            [type] = Attributes.Of(order.Select(
                axis => TypeOf(axis) == "space" && values?[axis] is { } value && double.IsFinite(value)
                    ? value
                    : usual)),
        };
        JsonObject Axis(int axis) => TypeOf(axis) == "space" && info.Unit is not null
            ? new() { ["name"] = axes[axis], ["type"] = "space", ["unit"] = info.Unit }
            : new() { ["name"] = axes[axis], ["type"] = TypeOf(axis) };
        JsonArray steps = [Step("scale", info.Spacing, 1), Step("translation", Translation(info, axes), 0)];
        return new(Key, new JsonArray(new JsonObject
        {
            ["version"] = "0.4",
            ["axes"] = new JsonArray([.. order.Select(Axis)]),
            ["datasets"] = new JsonArray(new JsonObject { ["path"] = leaf, [Transforms] = steps }),
        }));
    }

    private static int WorldAxis(string name) =>
        name is [var letter] ? "xyz".IndexOf(char.ToLowerInvariant(letter), StringComparison.Ordinal) : -1;

    private static JsonNode?[] AxesOf(OmeLevel level) =>
        level.Image.At("axes") is JsonArray named ? [.. named] : [.. "tczyx".Select(letter => (JsonNode)$"{letter}")];

    /// <summary>The level's own transformations come first, and then those of the whole image.</summary>
    private static (double[] Scale, double[] Shift) TransformOf(string path, OmeLevel level, int axes)
    {
        (double[] scale, double[] shift) = ([.. Enumerable.Repeat(1.0, axes)], new double[axes]);
        JsonNode? own = level.Image.At("datasets").Items().First(one => PathOf(one) == level.Path);
        foreach (JsonNode? step in own.At(Transforms).Items().Concat(level.Image.At(Transforms).Items()))
        {
            string type = step.At("type").Text() ?? "";
            double[] by = step.At(type).Numbers(path, Transforms);
            if (type != "identity" && (type is not ("scale" or "translation") || by.Length != axes))
            {
                throw BadFile.Unsupported(
                    path,
                    $"{Transforms} of the type '{type}', or without a number per axis",
                    "State a scale and a translation.");
            }

            for (int axis = 0; type != "identity" && axis < axes; axis++)
            {
                (scale[axis], shift[axis]) = type == "scale"
                    ? (scale[axis] * by[axis], shift[axis] * by[axis])
                    : (scale[axis], shift[axis] + by[axis]);
            }
        }

        return (scale, shift);
    }

    private static string? PathOf(JsonNode? level) => level.At("path").Text()?.Trim('/') is { } path
        ? path.StartsWith("./", StringComparison.Ordinal) ? path[2..] : path
        : null;

    private static IEnumerable<JsonNode?> Images(JsonObject group) => (group["ome"] ?? group).At(Key).Items();
}
