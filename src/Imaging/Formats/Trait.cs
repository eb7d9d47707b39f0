using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats;

/// <summary>The parts of an <see cref="ArrayInfo"/> that a format may be unable to hold.</summary>
[Flags]
internal enum Trait
{
    None = 0,
    Spacing = 1,
    Position = 2,
    Frame = 4,
    GeoTransform = 8,
    ReferenceSystem = 16,
    ControlPoints = 32,
    ValueUnit = 64,
    Attributes = 128,
    Complex = 256,
    Exactness = 512,
    Missing = 1024,
    Coordinates = 2048,

    /// <summary>What any file of floats holds.</summary>
    Numbers = Complex | Exactness | Missing,
}

internal static class Traits
{
    private static readonly (Trait Trait, string Words, Func<ArrayInfo, bool> IsIn)[] All =
    [
        (Trait.Spacing, "the spacing and its unit", info => info.Spacing?.Any(step => step != 1) == true || info is { Spacing: not null, Unit: not null }),
        (Trait.Position, "the position", info => info.Placement is { IsUsable: true }),
        (Trait.Frame, "the frame of the tensors or vectors", info => info.Placement?.MeasurementFrame is not null && Width(info) is 3 or 6 or 9),
        (Trait.GeoTransform, "the geotransform", info => info.Georeference?.Transform is not null),
        (Trait.ReferenceSystem, "the reference system", info => info.Georeference?.System is not null),
        (Trait.ControlPoints, "the ground control points", info => info.Georeference?.HasControlPoints == true),
        (Trait.Coordinates, "the coordinates", info =>
            Enumerable.Range(0, info.Shape.Length).Any(axis => HasOwnCoordinates(info, axis))),
        (Trait.ValueUnit, "the unit of the values", info => !string.IsNullOrWhiteSpace(info.ValueUnit)),
        (Trait.Attributes, "the attributes", info => info.Labels?.Own.Count > 0),
        (Trait.Complex, "that pairs of numbers are complex", info => info.Type.IsComplex),
        (Trait.Exactness, "the exact values, which are rounded and clipped to its levels", _ => true),
        (Trait.Missing, "which pixels are missing", info => info.MarksMissing),
    ];

    public static int Width(ArrayInfo info) => info.SamplesPerVoxel(info.GridRank!.Value);

    public static Trait If(this Trait trait, bool condition) => condition ? trait : Trait.None;

    /// <summary>In words, all that an image has and a file that holds these lacks.</summary>
    public static IEnumerable<string> Lost(ArrayInfo info, Trait held) =>
        All.Where(entry => !held.HasFlag(entry.Trait) && entry.IsIn(info)).Select(entry => entry.Words).Concat(info.Extras);

    /// <summary>Whether an axis has coordinates that neither the spacing nor the geotransform stands for.</summary>
    private static bool HasOwnCoordinates(ArrayInfo info, int axis) =>
        info.AxisAt(axis) is { Coordinates: not null } own
        && (own.Kind != AxisKind.Space || axis >= info.GridRank
            || (info.Georeference?.Transform is null ? info.Spacing is null : axis < info.GridRank - 2));
}
