using System.CommandLine;
using Tessera.Imaging;
using Tessera.Imaging.Values;

namespace Tessera.Cli.Options;

internal sealed class InputOptions : GridOptions
{
    private readonly Option<string> manifold, euler, period;
    private readonly Option<string>? fill, weights;
    private readonly Option<string[]> columns;
    private readonly Option<string[]>? batch, periodic;
    private readonly Option<bool> degrees;

    /// <param name="restores">Whether the command solves, and so has a use for holes and weights.</param>
    /// <param name="hasNoise">Whether the command may take a recipe that weighs voxels by their noise.</param>
    /// <param name="hasBatch">Whether the command can take an image slice by slice.</param>
    public InputOptions(bool restores, bool hasNoise = false, bool hasBatch = true)
        : base(
            "auto (default), fsl, lower or mrtrix.",
            hasNoise ? "Of diffusion tensors: the standard deviation of their noise (default: estimated)." : null)
    {
        manifold = Add("--manifold", "NAME", $"What the values are: {ValueKind.Names}. Not needed for a file that shows its kind.");
        columns = AddList("--column", "NAME", "The column of a table, by name or by number from 1. Repeat it for vectors.");
        euler =
            Add(
                "--euler",
                "AXES",
                "Rotations are three angles: about the body's axes (ZYX), fixed ones (xyz), or bunge. " +
                "Or they are rotation vectors: rotvec.");
        degrees = AddFlag("--degrees", "Angles are in degrees.");
        period = Add(
            "--period",
            "P",
            "One turn in the unit of the angles, such as 4096 for a scanner's phase or 180 for orientations.");
        batch = !hasBatch ? null
            : AddList(
                "--batch",
                "AXIS",
                "Each slice along this axis is an image of its own. Give its name, or its number from 1.");
        if (!restores)
            return;
        periodic = AddList(
            "--periodic",
            "AXIS",
            "The ends of this axis are neighbours. A longitude that goes round the globe needs no option.");
        fill = Add("--fill", "all|FILE", "Inpaint every voxel without data, or those where this image is not zero.");
        weights = Add("--weights", "FILE", "A factor per voxel on the data term, such as InSAR coherence.");
    }

    public override ImageOptions Read(ParseResult parsed) => base.Read(parsed) with
    {
        Manifold = parsed.GetValue(manifold),
        Fill = fill is null ? null : parsed.GetValue(fill),
        WeightsPath = weights is null ? null : parsed.GetValue(weights),
        Columns = parsed.GetValue(columns) is [_, ..] names ? names : Array.Empty<string>(),
        Degrees = parsed.GetValue(degrees),
        Euler = parsed.GetValue(euler),
        Period = parsed.Number(period, turn => turn is > 0 and < double.PositiveInfinity, "a number above 0"),
        Batch = Axes(parsed, batch),
        Periodic = Axes(parsed, periodic),
    };

    private static string[] Axes(ParseResult parsed, Option<string[]>? option) =>
        option is not null && parsed.GetValue(option) is [_, ..] words
            ? [.. words.SelectMany(word => word.Split(',', StringSplitOptions.TrimEntries))]
            : Array.Empty<string>();
}
