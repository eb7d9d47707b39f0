using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>The mean FA and MD of some voxels.</summary>
internal readonly record struct TissueMeans(double Anisotropy, double Diffusivity)
{
    public static TissueMeans operator +(TissueMeans a, TissueMeans b) =>
        new(a.Anisotropy + b.Anisotropy, a.Diffusivity + b.Diffusivity);
}

/// <summary>Some voxels of a result beside the same voxels of the input, as sums.</summary>
internal readonly record struct TissueChange(long Voxels, TissueMeans SumBefore, TissueMeans SumAfter)
{
    public TissueMeans Before => Mean(SumBefore);

    public TissueMeans After => Mean(SumAfter);

    public static TissueChange operator +(TissueChange a, TissueChange b) =>
        new(a.Voxels + b.Voxels, a.SumBefore + b.SumBefore, a.SumAfter + b.SumAfter);

    private TissueMeans Mean(TissueMeans sum) => new(sum.Anisotropy / Voxels, sum.Diffusivity / Voxels);
}

/// <summary>The change in each of the <see cref="TissueClasses"/>.</summary>
internal readonly record struct TissueChanges(TissueChange White, TissueChange Grey, TissueChange Fluid)
{
    public static TissueChanges operator +(TissueChanges a, TissueChanges b) =>
        new(a.White + b.White, a.Grey + b.Grey, a.Fluid + b.Fluid);
}

/// <summary>
/// Sorts voxels by the result's own FA and MD, so that a user can find the same ones in the maps. Voxels that were
/// repaired are left out, because their input is no measurement.
/// </summary>
/// <param name="FluidDiffusivity">
/// The MD from which a voxel is fluid. If it is null, only white matter is told from the rest.
/// </param>
internal sealed record TissueClasses(double? FluidDiffusivity)
{
    /// <summary>The FA from which a voxel that is not fluid is white matter.</summary>
    public const double WhiteAnisotropy = 0.3;

    /// <summary>
    /// Where no recipe says which voxels it has repaired, they are those that were not positive definite, and those
    /// whose size has changed by more than this factor.
    /// </summary>
    private const double Repair = 3;

    public TissueChanges Compare(IRestorable input, Patch result)
    {
        (Patch measured, double[] repaired) = (input.ReadMeasured(result.Box), result[Channel.Repaired]);
        (TissueChange white, TissueChange grey, TissueChange fluid) = (default, default, default);
        for (int voxel = 0, from = 0, to = 0; voxel < result.Kinds.Length; voxel++)
        {
            SymmetricTensor? was = Take(measured, voxel, ref from), now = Take(result, voxel, ref to);
            if ((was, now) is not ({ } a, { } b) || (repaired.Length > 0 ? repaired[to - 1] > 0 : IsRepair(a, b)))
                continue;
            var change = new TissueChange(1, MeansOf(a), MeansOf(b));
            if (change.SumAfter.Diffusivity >= FluidDiffusivity)
                fluid += change;
            else if (change.SumAfter.Anisotropy >= WhiteAnisotropy)
                white += change;
            else if (FluidDiffusivity is not null)
                grey += change;
        }

        return new TissueChanges(white, grey, fluid);
    }

    private static bool IsRepair(SymmetricTensor before, SymmetricTensor after) =>
        !before.IsSound() || before.Trace / after.Trace is not (> 1 / Repair and < Repair);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TissueMeans MeansOf(SymmetricTensor tensor) =>
        new(tensor.FractionalAnisotropy, tensor.MeanDiffusivity);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static SymmetricTensor? Take(Patch patch, int voxel, ref int known) =>
        patch.Kinds[voxel] == VoxelKind.Known ? SymmetricTensor.Of(patch.Points.AsSpan(6 * known++)) : null;
}
