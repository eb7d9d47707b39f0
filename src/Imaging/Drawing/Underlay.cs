using Tessera.Imaging.Converting;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>An image with one number for each voxel, which is known beyond the mask too.</summary>
/// <param name="Name">What the numbers are.</param>
/// <param name="Read">Gives them for a box.</param>
internal sealed record Underlay(string Name, Func<Box, double[]> Read)
{
    /// <summary>The mean of some of a scan's images.</summary>
    public static Underlay OfScan(MaskedArray scan, int[] unweighted) => new("Unweighted signal", box =>
    [
        .. (scan with { Mask = null }).Read(box).Chunk(scan.SamplesPerVoxel)
            .Select(signals => unweighted.Average(k => signals[k])),
    ]);

    public static Underlay OfTensors(ManifoldImage tensors) => new("MD of the whole input", box =>
    [
        .. Conversions.Entries(tensors.Array with { Mask = null }, (TensorCodec)tensors.Codec, box)
            .Chunk(6).Select(entries => SymmetricTensor.Of(entries).MeanDiffusivity),
    ]);
}
