using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>Works out what the axes of a container's array count, from their names and their coordinates.</summary>
internal static class NamedAxes
{
    /// <summary>The attribute in which xarray names the axes of a Zarr array of version 2.</summary>
    public const string ZarrAxes = "_ARRAY_DIMENSIONS";

    /// <summary>
    /// MintPy's files with one of these as their FILE_TYPE hold unrelated images along their first axis.
    /// </summary>
    private static readonly string[] Stacks = ["ifgramStack", "offsetStack"];

    public static bool IsStackOfPairs(JsonObject ofFile) => Stacks.Contains(ofFile["FILE_TYPE"].Text());

    /// <summary>In their stored order.</summary>
    public static ArrayAxis[] Read(string path, Variable array, JsonObject ofFile, Func<string, Variable?> beside) =>
    [
        .. array.Shape.Select((length, axis) =>
        {
            if (array.Axes is null && array.Shape.Length == 3 && IsStackOfPairs(ofFile))
                return new ArrayAxis(
                    axis == 0 ? "pair" : axis == 1 ? "y" : "x", axis == 0 ? AxisKind.Batch : AxisKind.Space, axis + 1);
            string name = array.Axes?[axis] ?? "";
            Variable? own = beside(name) is { Shape: [var count] } found && count == length ? found : null;
            bool isLongitude = Cf.IsLongitude(name, own?.Attributes ?? []);
            return new ArrayAxis(name, KindOf(name, own?.Attributes ?? []), axis + 1)
            {
                Coordinates = own?.Type is { } type
                    ? new Coordinates(type, own.Attributes.Without(["_FillValue", "bounds", ZarrAxes]), own.Values)
                    : null,
                IsPeriodic = isLongitude && Cf.Steps(path, array, axis, beside) is var (_, step)
                    && ArrayAxis.GoesRound(length, step),
            };
        }),
    ];

    /// <summary>CF, chapter 4: the coordinates' attributes tell time and space, whatever the axis is called.</summary>
    private static AxisKind KindOf(string name, JsonObject attributes)
    {
        (string unit, string? letter) =
            (attributes["units"].Text() ?? "", attributes["axis"].Text()?.ToUpperInvariant());
        AxisKind named = ArrayAxis.KindByName(name) is not AxisKind.Unknown and var usual
            ? usual
            : ArrayAxis.KindByName(attributes["standard_name"].Text() ?? "");
        return named is AxisKind.Batch or AxisKind.Channel or AxisKind.Component ? named
            : letter == "T" || unit.Contains(" since ", StringComparison.Ordinal) ? AxisKind.Time
            : letter is "X" or "Y" or "Z" || attributes["positive"] is not null || Lengths.Named(unit) is not null
                || unit.StartsWith("degrees_", StringComparison.Ordinal) ? AxisKind.Space
            : named;
    }
}
