using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>What the attributes of a container say of one array.</summary>
/// <param name="Info">With the grid first.</param>
/// <param name="Axes">For each of its axes, the stored one.</param>
internal sealed record Description(ArrayInfo Info, int[] Axes)
{
    public Coding Coding { get; init; } = new();

    public string[] Warnings { get; init; } = [];

    /// <param name="path">For messages.</param>
    /// <param name="stored">Its shape and type.</param>
    /// <param name="array">Its attributes.</param>
    /// <param name="group">Those of its group.</param>
    /// <param name="ofFile">Those of the container.</param>
    /// <param name="beside">Finds another array of its group.</param>
    public static Description Read(string path, ArrayInfo stored, Variable array, JsonObject group, JsonObject ofFile, Func<string, Variable?> beside)
    {
        (OwnAttribute? own, int[] all) = (OwnAttribute.Read(path, array.Attributes), [.. Enumerable.Range(0, stored.Shape.Length)]);
        bool fits = own?.Shape.SequenceEqual(stored.Shape) == true;
        (ArrayInfo info, int[] axes) = fits ? (own!.Describe(stored), own.Axes)
            : OmeNgff.Read(path, stored, array.Leaf, group) ?? ByCoordinates(path, stored, array, ofFile, beside, all);
        string[] uneven = fits ? [] : [.. all.Where(axis => array.Axes is not null && beside(array.Axes[axis]) is not null
            && (info.Georeference?.Transform is null
            ? info.Spacing is null : Array.IndexOf(axes, axis) is var at && (at >= info.GridRank || at < info.GridRank - 2)))
            .Select(axis => $"the coordinates {array.Axes![axis].ReplaceLineEndings(" ")}")];
        return new Description(info with
        {
            ValueUnit = array.Attributes["units"].Text(),
            Labels = new Labels(
                array.Name, array.Axes is null ? null : Array.ConvertAll(axes, axis => array.Axes[axis]), array.Attributes.Without(Cf.Understood),
                ofFile.Without(["multiscales", "ome", "omero"])),
            Extras = [.. info.Extras, .. uneven],
        }, axes)
        {
            Coding = Cf.ReadCoding(path, array.Attributes, ofFile),
            Warnings = own is null || fits
                ? [] : [$"{path} has changed its shape since its attribute {OwnAttribute.Name} was written, so the position and frame there are not used."],
        };
    }

    /// <summary>A new array, and then the variables that place it.</summary>
    /// <param name="info">With the grid first.</param>
    /// <param name="name">Its path in the container.</param>
    /// <param name="axes">For each of its axes, the stored one.</param>
    /// <param name="isAlone">Whether it has no group, and so nothing beside it.</param>
    public static Variable[] Compose(ArrayInfo info, string name, int[] axes, bool isAlone)
    {
        JsonObject own = info.Labels?.Own.Without([]) ?? [];
        TItem[] AsStored<TItem>(TItem[] items) => [.. items.Select((_, stored) => items[Array.IndexOf(axes, stored)])];
        string[] names = NamesOfAxes(info);
        var array = new Variable(name, AsStored(info.Shape), AsStored(names), own, () => []);
        if (info.ValueUnit is not null)
            own["units"] = info.ValueUnit;
        if (OwnAttribute.Compose(info, array.Shape, axes) is { } rest)
            own[OwnAttribute.Name] = rest;
        Cf.AddSystem(own, info.Georeference?.System);
        return [array, .. isAlone ? [] : Cf.Compose(info, names, array.Group, own).Where(other => other.Name != name)];
    }

    /// <summary>A scanner's grid runs x, y, z, and any other as a picture's does.</summary>
    public static string[] NamesOfAxes(ArrayInfo info)
    {
        int rank = info.GridRank!.Value;
        if (info.Labels?.Axes is { } own && own.Length == info.Shape.Length && own.Distinct().Count() == own.Length
            && Array.TrueForAll(own, name => name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')) && info.Georeference is null)
            return own;
        string letters = info.Placement is null ? "zyx"[^rank..] : "xyz"[..rank];
        return [.. letters.Select(letter => $"{letter}"), .. info.Shape[rank..].Select((_, i) => i == 0 ? "c" : $"c{i + 1}")];
    }

    /// <summary>Before a map's two axes, one axis may be time or depth. Bands, and axes of length 1, go behind the grid.</summary>
    private static (ArrayInfo Info, int[] Axes) ByCoordinates(
        string path, ArrayInfo stored, Variable array, JsonObject ofFile, Func<string, Variable?> beside, int[] all)
    {
        bool IsGrid(int axis) => stored.Shape[axis] > 1 && array.Axes?[axis].ToLowerInvariant() is not ("band" or "bands" or "c" or "channel");
        bool IsLength(int axis) => Lengths.Named(array.Axes is null ? null : beside(array.Axes[axis])?.Attributes["units"].Text()) is not null;
        (GeoPlace? place, int[] grid) = Cf.ReadPlace(path, array, ofFile, beside) is var (found, first, second)
            ? (found, [.. all.Where(axis => axis < first && IsGrid(axis)), first, second])
            : ((GeoPlace?)null, Array.FindAll(all, IsLength));
        double[] steps = place is not null ? [] : [.. grid.Select(axis => Math.Abs(Cf.Steps(path, array, axis, beside)?.Step ?? double.NaN))];
        if (grid.Length > 3
            || (place is null && (grid.Length < 2 || steps.Contains(double.NaN) || all.Except(grid).Any(axis => axis < grid[^1] && IsGrid(axis)))))
            return (stored with { Extras = place is null ? [] : ["the place on the earth"] }, all);
        int[] order = [.. grid, .. all.Except(grid)];
        (double[] spacing, string? unit) = Lengths.InOneUnit(steps, steps.Select((_, i) => beside(array.Axes![grid[i]])?.Attributes["units"].Text()));
        return (stored with
        {
            Shape = Array.ConvertAll(order, axis => stored.Shape[axis]),
            GridRank = grid.Length,
            Georeference = place,
            Spacing = place is null ? spacing : null,
            Unit = unit,
        }, order);
    }
}
