using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>Questions weights that are no coherence from 0 to 1.</summary>
internal static class WeightSurvey
{
    /// <summary>Bytes up to this are small whole factors, as a user would write them.</summary>
    private const int LargestFactor = 32;

    /// <summary>What they are divided by.</summary>
    public static double UnitOf(ArrayFile weights, ManifoldSpec manifold, List<string> warnings)
    {
        var array = new MaskedArray(weights, weights.Info.GridRank ?? Math.Min(3, weights.Info.Shape.Length), Mask: null);
        double largest = VoxelSampler.Draw(array, VoxelCodec.HasData).Select(voxel => voxel[0]).DefaultIfEmpty().Max();
        if (weights.Info.White == byte.MaxValue && largest > LargestFactor)
        {
            warnings.Add(
                $"{Setting.Weights.Mention(weights.Path)} holds bytes, which are taken as 0 to 255 for 0 to 1.");
            return byte.MaxValue;
        }

        if (manifold.IsAllAngles && largest > 1.001)
            warnings.Add($"{Setting.Weights.Mention(weights.Path)} reaches {largest:g4}, and is taken as it is. "
                + $"If it is a coherence, that runs from 0 to 1: check its band and scale.");
        return 1;
    }
}
