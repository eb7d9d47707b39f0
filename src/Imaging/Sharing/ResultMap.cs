using Tessera.Imaging.Derived;
using Tessera.Imaging.Diffusion;

namespace Tessera.Imaging.Sharing;

/// <summary>A file that is made from a result of tensors, as that was written.</summary>
/// <param name="Name">The end of the file's.</param>
/// <param name="Of">From the result.</param>
internal sealed record ResultMap(string Name, Func<ManifoldImage, ComputedImage> Of)
{
    public static ResultMap[] AllFor(IRestorable input)
    {
        ResultMap[] ofTensors = [.. TensorMap.All.Select(map => new ResultMap(map.Name, map.Of))];
        return input is not DiffusionScan scan ? ofTensors :
        [
            .. ofTensors,
            new("S0", result => Conversions.OnGridOf(result, [], scan.ReadS0)),
            new("residual", result => Conversions.OnGridOf(result, [], box => scan.Residuals(box, Conversions.Entries(result, box)))),
        ];
    }

    public static string PathOf(string prefix, string name) => $"{prefix}_{name}.nii.gz";
}
