using System.CommandLine;
using Tessera.Imaging;

namespace Tessera.Cli.Options;

/// <summary>What images and scans both take.</summary>
internal abstract class GridOptions : OptionGroup
{
    private readonly Option<string> tensorOrder, mask, spacing, dataset, noData;
    private readonly Option<string>? noise;

    protected GridOptions(string aboutOrder, string? aboutNoise)
        : base(Topic.Input)
    {
        tensorOrder = Add("--tensor-order", "ORDER", aboutOrder);
        mask = Add("--mask", "FILE|auto", "Take only the voxels where this image is not zero, or find a brain.");
        spacing = Add("--spacing", "A,B,C", "Voxel spacing in the file's axis order, in place of the header's.");
        dataset = Add("--dataset", "NAME", "The array in an HDF5, netCDF, .npz or Zarr file that has several, or a TIFF's page from 1.");
        noData = Add("--nodata", "VALUE", "This marks missing data, besides what the file says.");
        noise = aboutNoise is null ? null : Add("--noise", "FILE|SIGMA", aboutNoise);
    }

    public virtual ImageOptions Read(ParseResult parsed) => new()
    {
        TensorOrder = parsed.Choice<TensorOrder?>(
            tensorOrder, ("auto", null), ("fsl", TensorOrder.Fsl), ("lower", TensorOrder.Lower), ("mrtrix", TensorOrder.Mrtrix)),
        MaskPath = parsed.GetValue(mask),
        Dataset = parsed.GetValue(dataset),
        NoData = parsed.GetValue(noData),
        Noise = noise is null ? null : parsed.GetValue(noise),
        Spacing = parsed.PositiveList(spacing, ',', "one number above 0 per axis, such as 2,2,2.5"),
    };
}
