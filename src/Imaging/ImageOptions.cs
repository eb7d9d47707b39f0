using System.Globalization;
using System.Text.Json.Serialization;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>The order of the six entries of a symmetric 3×3 tensor in a file.</summary>
internal enum TensorOrder
{
    /// <summary>xx, xy, xz, yy, yz, zz.</summary>
    Fsl,

    /// <summary>xx, xy, yy, xz, yz, zz.</summary>
    Lower,

    /// <summary>xx, yy, zz, xy, xz, yz.</summary>
    Mrtrix,
}

/// <summary>What the user says about an input. Whatever is null is taken from the file.</summary>
internal sealed record ImageOptions
{
    /// <summary>As <see cref="Fill"/>: every voxel without data that the mask allows.</summary>
    public const string FillAll = "all";

    public string? Manifold { get; init; }

    public TensorOrder? TensorOrder { get; init; }

    /// <summary>A file, or "auto".</summary>
    public string? MaskPath { get; init; }

    public bool FindsMask => MaskPath == "auto";

    /// <summary>A file, or <see cref="FillAll"/>.</summary>
    public string? Fill { get; init; }

    public string? WeightsPath { get; init; }

    /// <summary>The noise's standard deviation: a number, or a file with one for each voxel.</summary>
    public string? Noise { get; init; }

    /// <summary>The <see cref="Noise"/> if it is a number, and otherwise null.</summary>
    public double? NoiseLevel =>
        double.TryParse(Noise, NumberStyles.Float, CultureInfo.InvariantCulture, out double level) ? level : null;

    /// <summary>The files with one number per voxel that become channels, and the setting that names each.</summary>
    [JsonIgnore]
    public (string Channel, Setting Setting, string? Path)[] ChannelPaths =>
    [
        (Channel.Weights, Setting.Weights, WeightsPath),
        (Channel.GivenNoise, Setting.Noise, NoiseLevel is null ? Noise : null),
    ];

    /// <summary>A kernel or matrix that the run reads too, and that no output may replace.</summary>
    public string? OperatorPath { get; init; }

    /// <summary>Of a table: names, or numbers from 1.</summary>
    public IReadOnlyList<string> Columns { get; init; } = [];

    public string? Dataset { get; init; }

    public string? NoData { get; init; }

    /// <summary>As <see cref="Reading.IsLiteral"/>.</summary>
    public bool IsLiteral { get; init; }

    /// <summary>The convention under which three numbers are a rotation.</summary>
    public string? Euler { get; init; }

    public Reading Reading =>
        new() { Columns = Columns, Dataset = Dataset, NoData = NoData, IsLiteral = IsLiteral, IsInDegrees = Degrees };

    public bool Degrees { get; init; }

    /// <summary>One turn, in the unit of the file's angles.</summary>
    public double? Period { get; init; }

    /// <summary>Whether an option says that the values are angles.</summary>
    public bool NamesAngles => Degrees || Period is not null;

    /// <summary>The axes whose slices are images of their own: names, or numbers from 1.</summary>
    public IReadOnlyList<string> Batch { get; init; } = [];

    /// <summary>The axes whose ends are neighbours: names, or numbers from 1.</summary>
    public IReadOnlyList<string> Periodic { get; init; } = [];

    /// <summary>The slice to open, if the file has batch axes.</summary>
    public int? Slice { get; init; }

    /// <summary>Whether the axes that the file says are batch axes count as part of the grid.</summary>
    public bool IsWhole { get; init; }

    /// <summary>One per grid axis.</summary>
    public IReadOnlyList<double>? Spacing { get; init; }

    /// <summary>Whether a number can be a deviation. Noise maps hold 0 or NaN where they have no value.</summary>
    public static bool IsNoiseLevel(double value) => value is > 0 and < double.PositiveInfinity;
}
