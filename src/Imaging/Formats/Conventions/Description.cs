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
    /// <param name="level">What OME-NGFF says of it, if anything.</param>
    /// <param name="ofFile">The attributes of the container.</param>
    /// <param name="beside">Finds another array of its group.</param>
    /// <param name="reading">What the user says.</param>
    public static Description Read(
        string path,
        ArrayInfo stored,
        Variable array,
        OmeLevel? level,
        JsonObject ofFile,
        Func<string, Variable?> beside,
        Reading reading)
    {
        var own = OwnAttribute.Read(path, array.Attributes);
        bool fits = own?.Shape.SequenceEqual(stored.Shape) == true;
        ArrayAxis[] named = NamedAxes.Read(path, array, ofFile, beside);
        stored = stored with { Axes = level is null ? named : OmeNgff.AxesOf(path, level, named) };
        (ArrayInfo info, int[] axes) = fits ? (own!.Describe(stored.InOrder(own.Axes)), own.Axes)
            : level is not null ? OmeNgff.Read(path, stored, level)
            : ByCoordinates(path, stored, array, ofFile, beside, reading);
        IEnumerable<string> illegible = named.Where(axis => axis.Coordinates is null && beside(axis.Name) is not null)
            .Select(axis => $"the coordinates {axis.Label}");
        return new Description(
            info with
            {
                ValueUnit = array.Attributes["units"].Text(),
                Hint = NamedAxes.IsStackOfPairs(ofFile) ? ValueHint.Radar : info.Hint,
                Labels = new Labels(
                    array.Name,
                    array.Attributes.Without(Cf.Understood),
                    ofFile.Without(["multiscales", "ome", "omero"])),
                Extras = [.. info.Extras, .. illegible],
            },
            axes)
        {
            Coding = Cf.ReadCoding(path, array.Attributes, ofFile),
            Warnings = own is null || fits ? [] :
            [
                $"{path} has changed its shape since its attribute {OwnAttribute.Name} was written, " +
                "so the position and frame there are not used.",
            ],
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
        if (!info.HasVoxelsBehindGrid && OwnAttribute.Compose(info, array.Shape, axes) is { } rest)
            own[OwnAttribute.Name] = rest;
        Cf.AddSystem(own, info.Georeference?.System);
        return [array, .. isAlone ? [] : Cf.Compose(info, names, array.Group, own).Where(other => other.Name != name)];
    }

    /// <summary>
    /// The file's names, as far as every container can hold them. Without names, a scanner's grid runs x, y, z, and any
    /// other as a picture's does.
    /// </summary>
    public static string[] NamesOfAxes(ArrayInfo info)
    {
        int rank = info.GridRank!.Value;
        string letters = info.Placement is null ? "zyx"[^rank..] : "xyz"[..rank];
        static bool IsPlain(string name) => name is [var first, ..] and { Length: < 200 }
            && (char.IsLetterOrDigit(first) || first == '_') && name == name.Trim()
            && name.All(letter => char.IsLetterOrDigit(letter) || letter is '_' or '-' or '.' or ' ');
        string[] usual =
            [
                .. info.Shape.Select(
                    (_, axis) => axis < rank ? $"{letters[axis]}" : axis == rank ? "c" : $"c{axis - rank + 1}"),
            ];
        string[] own = [.. usual.Select((name, axis) => info.AxisAt(axis) switch
        {
            { Name: var stated } when IsPlain(stated) => stated,
            { Kind: AxisKind.Batch } => "batch",
            _ => name,
        })];
        return own.Distinct().Count() == own.Length ? own : usual;
    }

    /// <summary>The same in a container with so many other images, which a conversion leaves behind.</summary>
    public Description WithOthers(int count) =>
        count == 0 ? this : this with { Info = Info with { Extras = [.. Info.Extras, $"{count} other arrays"] } };

    /// <summary>
    /// Before a map's two axes may come time and depth. Bands, and axes of length 1, go behind the grid. An array that
    /// has no coordinates, or more than three such axes, keeps its order.
    /// </summary>
    private static (ArrayInfo Info, int[] Axes) ByCoordinates(
        string path,
        ArrayInfo stored,
        Variable array,
        JsonObject ofFile,
        Func<string, Variable?> beside,
        Reading reading)
    {
        int[] all = [.. Enumerable.Range(0, stored.Shape.Length)];
        bool IsValue(int axis) => stored.AxisAt(axis).Kind is AxisKind.Channel or AxisKind.Component;
        bool IsGrid(int axis) => stored.Shape[axis] > 1 && !IsValue(axis);
        string? UnitOf(int axis) => stored.AxisAt(axis).Coordinates?.Attributes["units"].Text();
        (GeoPlace? place, int[] grid) = Cf.ReadPlace(path, array, ofFile, beside) is var (found, first, second)
            ? (found, [.. all.Where(axis => axis < first && IsGrid(axis)), first, second])
            : ((GeoPlace?)null, Array.FindAll(all, axis => Lengths.Named(UnitOf(axis)) is not null && !IsValue(axis)));
        double[] steps = place is not null
            ? []
            : [.. grid.Select(axis => Math.Abs(Cf.Steps(path, array, axis, beside)?.Step ?? double.NaN))];
        bool hasSpacing = place is null && grid.Length >= 2 && !steps.Contains(double.NaN);
        (double[] spacing, string? unit) = Lengths.InOneUnit(hasSpacing ? steps : [], grid.Select(UnitOf));

        // A time or a batch before the axes of space has no length of its own, and counts as their shortest step.
        int[] before = hasSpacing ? [.. all.Except(grid).Where(axis => axis < grid[^1] && IsGrid(axis))] : [];
        bool areFirst = Array.TrueForAll(before, axis => axis < grid[0] && stored.AxisAt(axis).CountsVoxels);
        if (before.Length > 0 && areFirst)
            (grid, spacing) = ([.. before, .. grid], [.. before.Select(_ => spacing.Min()), .. spacing]);
        bool isPlaced = place is not null || (hasSpacing && areFirst);
        bool isStated = isPlaced && grid.Length <= 3 && (before is [] || all.Take(grid.Length).SequenceEqual(grid));
        int[] order =
            isStated ? [.. grid, .. all.Except(grid)] : reading.HasComponents ? [.. all.OrderBy(IsValue)] : all;
        bool leads =
            isPlaced && order.Where(axis => IsGrid(axis) || grid.Contains(axis)).Take(grid.Length).SequenceEqual(grid);
        double SpacingOf(int axis) => Array.IndexOf(grid, axis) is >= 0 and var at ? spacing[at] : spacing.Min();
        return (stored.InOrder(order) with
        {
            GridRank = isStated ? grid.Length : null,
            Georeference = leads ? place : null,
            Spacing = leads && hasSpacing ? [.. order[..(Array.IndexOf(order, grid[^1]) + 1)].Select(SpacingOf)] : null,
            Unit = leads && hasSpacing ? unit : null,
            Extras = place is null || leads ? [] : ["the place on the earth"],
        }, order);
    }
}
