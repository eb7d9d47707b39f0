using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>OME-NGFF, versions 0.1 to 0.5: a group whose `multiscales` names the axes and scales of its arrays.</summary>
internal static class OmeNgff
{
    private const string Key = "multiscales", Transforms = "coordinateTransformations";

    /// <summary>The arrays of its first image, the finest first.</summary>
    public static string[] Levels(JsonObject group) => [.. Image(group).At("datasets").Items().Select(level => level.At("path").Text()).OfType<string>()];

    /// <summary>Null unless the group describes that array. Channels and single times go behind the grid.</summary>
    public static (ArrayInfo Info, int[] Axes)? Read(string path, ArrayInfo stored, string leaf, JsonObject group)
    {
        JsonNode? image = Image(group), level = image.At("datasets").Items().FirstOrDefault(one => one.At("path").Text() == leaf);
        if (level is null)
            return null;
        JsonNode?[] axes = image.At("axes") is JsonArray named ? [.. named] : [.. "tczyx".Select(letter => (JsonNode)$"{letter}")];
        if (axes.Length != stored.Shape.Length)
            throw BadFile.Corrupt(path, $"its multiscales names {axes.Length} axes, and its array has {stored.Shape.Length}");
        string Name(int axis) => (axes[axis].At("name") ?? axes[axis]).Text()?.ToLowerInvariant() ?? "";
        string Kind(int axis) => axes[axis].At("type").Text() ?? Name(axis) switch { "x" or "y" or "z" => "space", "t" => "time", _ => "channel" };
        int[] all = [.. Enumerable.Range(0, axes.Length)];
        int[] grid = Array.FindAll(all, axis => Kind(axis) == "space" || (Kind(axis) == "time" && stored.Shape[axis] > 1));
        if (grid.Length > 3 && Array.FindIndex(grid, axis => stored.Shape[axis] == 1) is >= 0 and var flat)
            grid = [.. grid[..flat], .. grid[(flat + 1)..]];
        if (grid.Length is 0 or > 3)
            throw BadFile.Unsupported(path, "multiscales axes of both time and depth, or none of space", "Save one time as a store of its own.");

        (double[] scale, double[] shift) = ([.. all.Select(_ => 1.0)], new double[all.Length]);
        foreach (JsonNode? step in level.At(Transforms).Items().Concat(image.At(Transforms).Items()))
        {
            string type = step.At("type").Text() ?? "";
            double[] by = step.At(type).Numbers(path, Transforms);
            if (type != "identity" && (type is not ("scale" or "translation") || by.Length != all.Length))
                throw BadFile.Unsupported(path, $"{Transforms} of the type '{type}', or without a number per axis", "State a scale and a translation.");
            for (int axis = 0; axis < by.Length; axis++)
                (scale[axis], shift[axis]) = type == "scale" ? (scale[axis] * by[axis], shift[axis] * by[axis]) : (scale[axis], shift[axis] + by[axis]);
        }

        (double[] ratios, string? unit) = Lengths.InOneUnit([.. grid.Select(_ => 1.0)], grid.Select(axis => axes[axis].At("unit").Text()));
        double[] steps = [.. grid.Select((axis, i) => Kind(axis) == "space" ? scale[axis] * ratios[i] : double.NaN)];
        steps = Array.ConvertAll(
            steps, step => double.IsNaN(step) ? steps.Where(other => !double.IsNaN(other)).Select(Math.Abs).DefaultIfEmpty(1).Min() : step);
        int[] order = [.. grid, .. all.Except(grid)],
            world = [.. grid.Select(axis => Name(axis) is [var letter] ? "xyz".IndexOf(letter, StringComparison.Ordinal) : -1)];
        double[] Along(Func<int, double> part) => [.. Enumerable.Range(0, 3).Select(i => Array.IndexOf(world, i) is >= 0 and var axis ? part(axis) : 0)];
        return (stored with
        {
            Shape = Array.ConvertAll(order, axis => stored.Shape[axis]),
            GridRank = grid.Length,
            Spacing = Array.ConvertAll(steps, Math.Abs),
            Unit = unit,
            Placement = world.Contains(-1) || Array.TrueForAll(grid, axis => shift[axis] == 0) ? null : new Placement(
                Placement.Completed([.. steps.Select((step, own) => Along(axis => axis == own ? step : 0))]), Along(axis => shift[grid[axis]] * ratios[axis])),
        }, order);
    }

    /// <summary>The group's attributes with only that array as its image.</summary>
    public static void KeepOnly(string leaf, JsonObject group)
    {
        if (Image(group).At("datasets") is JsonArray levels)
            levels.RemoveAll(level => level.At("path").Text() != leaf);
    }

    /// <summary>The first voxel's place, if the grid's axes are those of the world. OME-NGFF can state no other.</summary>
    public static double[]? Translation(ArrayInfo info) =>
        info.Placement is { Steps: [[> 0, 0, 0], [0, > 0, 0], [0, 0, > 0]], IsUsable: true } place ? place.Origin : null;

    /// <param name="info">The array, grid first. It has at most one more axis, which is stored first.</param>
    /// <param name="axes">The names of those axes.</param>
    /// <param name="leaf">Its name in the group.</param>
    public static KeyValuePair<string, JsonNode?> Compose(ArrayInfo info, string[] axes, string leaf)
    {
        int rank = info.GridRank!.Value;
        int[] order = [.. Enumerable.Range(rank, axes.Length - rank), .. Enumerable.Range(0, rank)];
        JsonObject Step(string type, double[]? values, double usual) => new()
        {
            ["type"] = type,
            [type] = Attributes.Of(order.Select(axis => axis < rank && values?[axis] is { } value && double.IsFinite(value) ? value : usual)),
        };
        JsonObject Axis(int axis) => axis >= rank ? new() { ["name"] = axes[axis], ["type"] = "channel" }
            : info.Unit is null
            ? new() { ["name"] = axes[axis], ["type"] = "space" } : new() { ["name"] = axes[axis], ["type"] = "space", ["unit"] = info.Unit };

        return new(Key, new JsonArray(new JsonObject
        {
            ["version"] = "0.4",
            ["axes"] = new JsonArray([.. order.Select(Axis)]),
            ["datasets"] = new JsonArray(
                new JsonObject { ["path"] = leaf, [Transforms] = new JsonArray(Step("scale", info.Spacing, 1), Step("translation", Translation(info), 0)) }),
        }));
    }

    private static JsonNode? Image(JsonObject group) => (group["ome"] ?? group).At(Key).Items().FirstOrDefault();
}
