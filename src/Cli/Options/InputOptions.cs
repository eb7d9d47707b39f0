using System.CommandLine;
using Tessera.Imaging;
using Tessera.Imaging.Values;

namespace Tessera.Cli.Options;

internal sealed class InputOptions : GridOptions
{
    private readonly Option<string> manifold, euler;
    private readonly Option<string>? fill, weights;
    private readonly Option<string[]> columns;
    private readonly Option<bool> degrees;

    /// <param name="restores">Whether the command solves, and so has a use for holes and weights.</param>
    /// <param name="hasNoise">Whether the command may take a recipe that weighs voxels by their noise.</param>
    public InputOptions(bool restores, bool hasNoise = false)
        : base(
            "auto (default), fsl, lower or mrtrix.",
            hasNoise ? "Of diffusion tensors: the standard deviation of their noise (default: estimated)." : null)
    {
        manifold = Add("--manifold", "NAME", $"What the values are: {ValueKind.Names}. Not needed for a file that shows its kind.");
        columns = AddList("--column", "NAME", "The column of a table, by name or by number from 1. Repeat it for vectors.");
        euler = Add("--euler", "AXES", "Rotations are three angles: about the body's axes (ZYX), fixed ones (xyz), or bunge.");
        degrees = AddFlag("--degrees", "Angles are in degrees.");
        if (!restores)
            return;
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
    };
}
