using System.Runtime.CompilerServices;
using Tessera.Imaging.Values;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Dti;

/// <summary>
/// Shows the noise of tensors whose signals are not at hand, by the second difference of their anisotropic part along
/// all axes at once. That sees little of the anatomy, and nothing of the borders between fluid and tissue.
/// </summary>
/// <param name="Axes">The axes along which it is taken.</param>
/// <param name="NoiseShare">The share of its deviation that is taken for noise.</param>
/// <param name="ErrorFactor">The factor on standard errors that allows for noise which it does not show.</param>
internal sealed record TensorDifferences(int[] Axes, double NoiseShare, double ErrorFactor)
{
    private const int Width = TensorBasis.AnisotropicDimensions;

    /// <summary>
    /// Returns the mean square of the five differences at each voxel of a patch. It is NaN unless all voxels around are
    /// in the patch and pass the test.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] MeanSquares(Patch patch, int[] axes, Func<SymmetricTensor, bool> isTissue)
    {
        var parts = new double[patch.Kinds.Length * Width];
        Array.Fill(parts, double.NaN);
        Span<double> coordinates = stackalloc double[TensorBasis.Dimensions];
        for (int voxel = 0, known = 0; voxel < patch.Kinds.Length; voxel++)
        {
            if (patch.Kinds[voxel] != VoxelKind.Known)
                continue;
            ReadOnlySpan<double> tensor = patch.Points.AsSpan(6 * known++, 6);
            TensorBasis.ToCoordinates(tensor, coordinates);
            if (isTissue(SymmetricTensor.Of(tensor)))
                coordinates[1..].CopyTo(parts.AsSpan(voxel * Width));
        }

        // The differences are taken in place, so each pass moves the values one step back along its axis.
        (Box inner, int moved) = (patch.Box, 0);
        foreach (int axis in axes)
        {
            int step = patch.Box.Distance(Int3.Unit(axis));
            for (int i = 0, stride = step * Width; i < parts.Length - 2 * stride; i++)
                parts[i] += parts[i + 2 * stride] - 2 * parts[i + stride];
            (inner, moved) = (inner.Grow(-Int3.Unit(axis)), moved + step);
        }

        // Each pass of (1, −2, 1) multiplies the variance of white noise by 6.
        (var means, double scale) = (new double[patch.Kinds.Length], 1 / (Width * Math.Pow(6, axes.Length)));
        Array.Fill(means, double.NaN);
        foreach (Int3 position in inner)
        {
            (int voxel, double squares) = (patch.Box.IndexOf(position), 0);
            foreach (double part in parts.AsSpan((voxel - moved) * Width, Width))
                squares += part * part;
            means[voxel] = squares * scale;
        }

        return means;
    }
}
