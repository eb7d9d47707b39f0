using System.Text.Json.Nodes;

namespace Tessera.Imaging.Arrays;

/// <summary>What a file says that an axis counts.</summary>
internal enum AxisKind
{
    /// <summary>The file does not say, so the manifold decides whether the axis is part of the grid.</summary>
    Unknown,
    Space,
    Time,

    /// <summary>Channels or echoes. They are restored one by one, unless the manifold takes them together.</summary>
    Channel,

    /// <summary>The parts of one value.</summary>
    Component,

    /// <summary>Images that have nothing to do with one another, such as the pairs of a stack.</summary>
    Batch,
}

/// <summary>The coordinates of an axis, as the file stores them.</summary>
/// <param name="Type">The type of its numbers.</param>
/// <param name="Attributes">The coordinates' unit, and whatever else the file says of them.</param>
/// <param name="Values">Reads one number for each step, while the file is open.</param>
internal sealed record Coordinates(NumberType Type, JsonObject Attributes, Func<double[]> Values);

/// <summary>One axis of an array.</summary>
/// <param name="Name">The file's name for it, or empty.</param>
/// <param name="Kind">What it counts.</param>
/// <param name="Number">The axis's position, as the file's own programs list them, from 1.</param>
internal sealed record ArrayAxis(string Name, AxisKind Kind, int Number)
{
    /// <summary>The names that say what an axis counts, in lower case and without a plural's s.</summary>
    private static readonly (AxisKind Kind, string[] Names)[] UsualNames =
    [
        (AxisKind.Space,
        [
            "x", "y", "z", "lon", "longitude", "lat", "latitude", "easting", "northing", "row", "column", "col",
            "depth", "height", "altitude", "level", "lev", "plev", "pressure_level", "range", "azimuth",
        ]),
        (AxisKind.Time, ["t", "time", "valid_time", "date", "frame"]),
        (AxisKind.Channel, ["c", "channel", "band", "echo", "echoe", "coil", "wavelength", "variable"]),
        (AxisKind.Component, ["component", "comp", "vector", "xyz", "quaternion", "rgb"]),
        (AxisKind.Batch,
        [
            "batch", "pair", "ifg", "ifgram", "interferogram", "date12", "member", "ensemble", "ensemble_member",
            "realization", "number", "station", "subject", "pol", "polarization", "polarisation",
        ]),
    ];

    public Coordinates? Coordinates { get; init; }

    /// <summary>Whether its coordinates go once round the globe, so that its ends are neighbours.</summary>
    public bool IsPeriodic { get; init; }

    /// <summary>Whether the file says that it is no part of a value.</summary>
    public bool CountsVoxels => Kind is AxisKind.Space or AxisKind.Time or AxisKind.Batch;

    /// <summary>How the user names it.</summary>
    public string Label => Name == "" ? FormattableString.Invariant($"{Number}") : Name.ReplaceLineEndings(" ");

    /// <summary>How a sentence names the axis, such as "lon" or "axis 2".</summary>
    public string Title => Name == "" ? $"axis {Label}" : Label;

    public static AxisKind KindByName(string name) =>
        Array.Find(UsualNames, usual => usual.Names.Contains(name.ToLowerInvariant().TrimEnd('s'))).Kind;

    /// <summary>The axes of a scanner's file: x, y and z, and then volumes or the parts of a vector.</summary>
    public static ArrayAxis[] OfScanner(int count, AxisKind further) =>
    [
        .. Enumerable.Range(0, count).Select(
            axis => axis < 3 ? new ArrayAxis($"{"xyz"[axis]}", AxisKind.Space, axis + 1) : new("", further, axis + 1)),
    ];

    /// <summary>Whether so many even steps of longitude make one turn, to a twentieth of a step.</summary>
    public static bool GoesRound(int length, double degrees) =>
        Math.Abs(length * Math.Abs(degrees) - 360) <= 0.05 * Math.Abs(degrees);
}
