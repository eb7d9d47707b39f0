using System.CommandLine;
using Tessera.Imaging;
using Tessera.Imaging.Values;

namespace Tessera.Cli.Options;

internal sealed class InputOptions : OptionGroup
{
    private readonly Option<string> manifold, tensorOrder, mask, spacing;
    private readonly Option<string>? fill, weights;
    private readonly Option<bool> degrees;

    /// <param name="restores">Whether the command solves, and so has a use for holes and weights.</param>
    public InputOptions(bool restores)
    {
        manifold = Add("--manifold", "NAME", $"What the values are: {ValueKind.Names}. Not needed for a file that shows its kind.");
        tensorOrder = Add("--tensor-order", "ORDER", "auto (default), fsl, lower or mrtrix.");
        mask = Add("--mask", "FILE", "Restore only where this image is not zero.");
        spacing = Add("--spacing", "A,B,C", "Voxel spacing in the file's axis order, in place of the header's.");
        degrees = AddFlag("--degrees", "Angles are in degrees.");
        if (!restores)
            return;
        fill = Add("--fill", "all|FILE", "Inpaint every voxel without data, or those where this image is not zero.");
        weights = Add("--weights", "FILE", "A factor per voxel on the data term, such as InSAR coherence.");
    }

    public ImageOptions Read(ParseResult parsed) => new()
    {
        Manifold = parsed.GetValue(manifold),
        TensorOrder = parsed.Choice<TensorOrder?>(
            tensorOrder, ("auto", null), ("fsl", TensorOrder.Fsl), ("lower", TensorOrder.Lower), ("mrtrix", TensorOrder.Mrtrix)),
        MaskPath = parsed.GetValue(mask),
        Fill = fill is null ? null : parsed.GetValue(fill),
        WeightsPath = weights is null ? null : parsed.GetValue(weights),
        Degrees = parsed.GetValue(degrees),
        Spacing = parsed.PositiveList(spacing, ',', "one number above 0 per axis, such as 2,2,2.5"),
    };
}
