using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Dti;

/// <summary>
/// Adds the tissue's diffusivity times the identity to each tensor on its way in, and takes it off on its way out. A
/// fit's noise adds to the tensor, but the manifold's distance sees ratios, so it would make much of the noise in a
/// small eigenvalue. After the shift the noise is about even, and a tensor that noise has made indefinite is still
/// data. Leaving those out would lower FA, since they are the most anisotropic.
/// </summary>
internal sealed record ShiftedTensors(Remeasurement Scales, double LargestSize) : Transform
{
    /// <summary>
    /// How far below zero noise may take an eigenvalue: in deviations, and at most as a share of the shift.
    /// </summary>
    private const double DeepestInNoise = 6, DeepestOfShift = 0.75;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Patch Shift(Patch measured, double? fittedNoise)
    {
        VoxelKind[] kinds = [.. measured.Kinds];
        double[] points = GC.AllocateUninitializedArray<double>(measured.Points.Length), given = measured.Weights;
        (var weights, int mended) = (new double[points.Length / 6], 0);
        for (int voxel = 0, known = 0; voxel < kinds.Length; voxel++)
        {
            if (kinds[voxel] != VoxelKind.Known)
                continue;
            var tensor = SymmetricTensor.Of(measured.Points.AsSpan(6 * known));
            (double weight, bool isSound) = (given.Length > 0 ? given[known] : 1, tensor.IsSound());
            if (!(tensor.Size <= LargestSize) || !(isSound || IsWithinNoise(tensor, fittedNoise / weight)))
                kinds[voxel] = VoxelKind.Damaged;
            else if (!isSound)
                mended++;
            tensor.PlusIdentity(Scales.Shift).CopyTo(points.AsSpan(6 * known));
            weights[known++] = isSound ? weight : weight * Remeasurement.DoubtfulWeight;
        }

        return (measured with { Points = points, Weights = weights }).Demote(kinds) with { Mended = mended };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Patch Undo(Patch result)
    {
        double[] points = GC.AllocateUninitializedArray<double>(result.Points.Length);
        for (int first = 0; first < points.Length; first += 6)
            SymmetricTensor.Of(result.Points.AsSpan(first)).PlusIdentity(-Scales.Shift).CopyTo(points.AsSpan(first));
        return result with { Points = points };
    }

    public override Patch Read(IRestorable input, Box box) => Shift(input.ReadMeasured(box), input.TensorNoise);

    /// <summary>
    /// Whether noise can explain a tensor's negative eigenvalue. Only a fit's weights tell how noisy each tensor is, so
    /// without a fit the overall noise is used.
    /// </summary>
    private bool IsWithinNoise(SymmetricTensor tensor, double? fittedNoise)
    {
        double noise = fittedNoise ?? Scales.Noise;
        return tensor.PlusIdentity(Math.Min(DeepestInNoise * noise, DeepestOfShift * Scales.Shift)).IsSound();
    }
}
