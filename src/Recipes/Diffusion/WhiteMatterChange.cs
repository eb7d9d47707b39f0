using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>The mean FA and MD of some voxels.</summary>
internal readonly record struct TissueMeans(double Anisotropy, double Diffusivity);

/// <summary>The white matter of a result beside the input's, as sums over some voxels.</summary>
internal readonly record struct WhiteMatterChange(long Voxels, TissueMeans SumBefore, TissueMeans SumAfter)
{
    /// <summary>
    /// White matter is where the mean of the FA before and after is at least this. Selecting by either alone would bias
    /// the comparison towards that one.
    /// </summary>
    private const double LeastAnisotropy = 0.3;

    /// <summary>A tensor that changes its size by more than this factor was repaired, not denoised.</summary>
    private const double Repair = 3;

    public TissueMeans Before => Mean(SumBefore);

    public TissueMeans After => Mean(SumAfter);

    public static WhiteMatterChange operator +(WhiteMatterChange a, WhiteMatterChange b) =>
        new(a.Voxels + b.Voxels, Plus(a.SumBefore, b.SumBefore), Plus(a.SumAfter, b.SumAfter));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static WhiteMatterChange Of(IRestorable input, Patch patch)
    {
        (Patch measured, bool isFit) = (input.ReadMeasured(patch.Box), input is FittedScan);
        double[] weights = measured.Weights;
        (long voxels, TissueMeans before, TissueMeans after) = (0, default, default);
        for (int voxel = 0, from = 0, to = 0; voxel < patch.Kinds.Length; voxel++)
        {
            TissueMeans? was = Take(measured, voxel, ref from), now = Take(patch, voxel, ref to);
            if ((was, now) is ({ } a, { } b)
                && IsWhiteMatter(a, b)
                && (!isFit || weights[from - 1] >= FittedScan.LeastTissueWeight))
                (voxels, before, after) = (voxels + 1, Plus(before, a), Plus(after, b));
        }

        return new WhiteMatterChange(voxels, before, after);
    }

    private static bool IsWhiteMatter(TissueMeans before, TissueMeans after) =>
        before.Anisotropy + after.Anisotropy >= 2 * LeastAnisotropy
        && before.Anisotropy <= 1
        && before.Diffusivity / after.Diffusivity is > 1 / Repair and < Repair;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TissueMeans? Take(Patch patch, int voxel, ref int known)
    {
        if (patch.Kinds[voxel] != VoxelKind.Known)
            return null;
        var tensor = SymmetricTensor.Of(patch.Points.AsSpan(6 * known++));
        return new TissueMeans(tensor.FractionalAnisotropy, tensor.MeanDiffusivity);
    }

    private static TissueMeans Plus(TissueMeans a, TissueMeans b) =>
        new(a.Anisotropy + b.Anisotropy, a.Diffusivity + b.Diffusivity);

    private TissueMeans Mean(TissueMeans sum) => new(sum.Anisotropy / Voxels, sum.Diffusivity / Voxels);
}
