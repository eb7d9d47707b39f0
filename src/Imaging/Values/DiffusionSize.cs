using MathNet.Numerics.Statistics;

namespace Tessera.Imaging.Values;

/// <summary>Tells diffusion tensors from other 3×3 tensors by their median size.</summary>
internal static class DiffusionSize
{
    /// <summary>The range in mm²/s. It leaves room below fixed tissue at 1e-4, and above fluid at 3e-3.</summary>
    private const double Least = 2e-5, Most = 1e-2;

    private const double SquareMetresPerSquareMillimetre = 1e-6;

    /// <summary>Exactly round tensors count only if all are round, since DIPY fills background with them.</summary>
    /// <param name="array">The tensors.</param>
    /// <param name="codec">How they are stored.</param>
    /// <param name="sample">Some of their voxels that have data.</param>
    public static bool Matches(MaskedArray array, TensorCodec codec, List<double[]> sample)
    {
        var entries = new double[6];
        SymmetricTensor TensorOf(ReadOnlySpan<double> samples)
        {
            codec.Gather(samples, entries);
            return SymmetricTensor.Of(entries);
        }

        bool IsAnisotropic(ReadOnlySpan<double> samples) =>
            VoxelCodec.HasData(samples) && TensorOf(samples).FractionalAnisotropy > 1e-5;
        List<double[]> tissue = sample.FindAll(voxel => IsAnisotropic(voxel));

        // A sample may miss a small specimen in a large background.
        if (tissue.Count == 0)
            tissue = VoxelSampler.Draw(array, IsAnisotropic);
        double size = Statistics.Median((tissue.Count > 0 ? tissue : sample).Select(voxel => TensorOf(voxel).Size));
        return size is >= Least and <= Most || size / SquareMetresPerSquareMillimetre is >= Least and <= Most;
    }
}
