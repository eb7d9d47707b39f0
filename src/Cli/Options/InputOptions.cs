using System.CommandLine;
using Tessera.Imaging;

namespace Tessera.Cli.Options;

internal sealed class InputOptions : OptionGroup
{
    private readonly Option<string> manifold, tensorOrder, mask, spacing;

    public InputOptions()
    {
        manifold = Add("--manifold", "NAME", "What the values are: spd. Not needed for a file that shows its kind.");
        tensorOrder = Add("--tensor-order", "ORDER", "auto (default), fsl, lower or mrtrix.");
        mask = Add("--mask", "FILE", "Restore only where this image is not zero.");
        spacing = Add("--spacing", "A,B,C", "Voxel spacing in the file's axis order, in place of the header's.");
    }

    public ImageOptions Read(ParseResult parsed) => new()
    {
        Manifold = parsed.GetValue(manifold),
        TensorOrder = parsed.Choice<TensorOrder?>(
            tensorOrder, ("auto", null), ("fsl", TensorOrder.Fsl), ("lower", TensorOrder.Lower), ("mrtrix", TensorOrder.Mrtrix)),
        MaskPath = parsed.GetValue(mask),
        Spacing = parsed.PositiveList(spacing, ',', "one number above 0 per axis, such as 2,2,2.5"),
    };
}
