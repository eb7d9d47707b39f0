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
/// <remarks>
/// Each tensor is weighted by the inverse of its noise in that distance, where typical tissue has 1. Total variation
/// moves a voxel by α over its weight, and so by the same number of its deviations everywhere.
/// </remarks>
internal sealed record ShiftedTensors(TissueScales Tissue) : Transform
{
    /// <summary>An eigenvalue that is more than this many deviations below zero is damage, and not noise.</summary>
    private const double DeepestInNoise = 6;

    /// <summary>After the shift, no eigenvalue is left below this share of it.</summary>
    private const double LeastOfShift = 0.25;

    /// <summary>A wider range of weights would slow the solver down.</summary>
    private const double LeastWeight = 0.1, MostWeight = 4;

    public Remeasurement Scales => new(Tissue.Diffusivity, Tissue.Noise.OfAnisotropy);

    public override Patch Read(JobFiles files, Box box)
    {
        Patch measured = files.Cached(() => new NoisyTensors(files.Input, Tissue)).Read(box);
        VoxelKind[] kinds = [.. measured.Kinds];
        (double[] points, double[] given, double[] deviations) =
            (measured.Points, measured.Weights, measured[Channel.Deviations]);
        (var weights, var repaired, int mended) = (new double[points.Length / 6], new double[points.Length / 6], 0);
        (double shift, double typical, double largest) = (Tissue.Diffusivity, Scales.RelativeNoise, Tissue.LargestSize);
        for (int voxel = 0, known = 0; voxel < kinds.Length; voxel++)
        {
            if (kinds[voxel] != VoxelKind.Known)
                continue;
            var tensor = SymmetricTensor.Of(points.AsSpan(6 * known));
            (double noise, bool isSound) = (deviations[2 * known + 1], tensor.IsSound());
            if (!(tensor.Size <= largest) || !(isSound || tensor.PlusIdentity(DeepestInNoise * noise).IsSound()))
                kinds[voxel] = VoxelKind.Damaged;
            else if (!isSound)
                (repaired[known], mended) = (1, mended + 1);

            double precision = noise > 0 ? typical * (Math.Max(0, tensor.MeanDiffusivity) + shift) / noise : 1;
            weights[known] =
                Math.Clamp(precision, LeastWeight, MostWeight) * (isSound ? 1 : Remeasurement.DoubtfulWeight);
            if (given.Length > 0)
            {
                weights[known] *= given[known];
                foreach (ref double deviation in deviations.AsSpan(2 * known, 2))
                    deviation = given[known] > 0 ? deviation / given[known] : double.PositiveInfinity;
            }

            tensor.PlusIdentity(shift).CopyTo(points.AsSpan(6 * known++));
        }

        Patch shifted = (measured with { Weights = weights }).With(Channel.Repaired, repaired).Demote(kinds);
        PositiveTensors.Raise(shifted.Points, _ => LeastOfShift * shift);
        return shifted with { Mended = mended };
    }

    public override Patch Undo(Patch result)
    {
        (double[] points, double shift) = (GC.AllocateUninitializedArray<double>(result.Points.Length), Scales.Shift);
        for (int first = 0; first < points.Length; first += 6)
            SymmetricTensor.Of(result.Points.AsSpan(first)).PlusIdentity(-shift).CopyTo(points.AsSpan(first));
        return result with { Points = points };
    }
}
