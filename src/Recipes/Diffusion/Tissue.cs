using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using Tessera.Imaging.Values;

namespace Tessera.Recipes.Diffusion;

/// <summary>Tells a scan's tissue from its background, by the brightest image of the lowest shell.</summary>
internal sealed class Tissue
{
    private readonly int[] lowest;
    private readonly double threshold;

    public Tissue(Scan scan)
    {
        lowest = scan.Table.Shells()[0];
        List<double[]> voxels = VoxelSampler.Draw(scan.Array, signals => HasSignal(signals, lowest));
        double[] levels = [.. voxels.Select(voxel => Level(voxel, lowest))];
        double highest = Statistics.Quantile(levels, 0.99);
        threshold = scan.TissueThreshold(voxels, [.. levels.Select(level => Math.Min(level, highest))]);
        TypicalSignal = Statistics.Median(voxels.Where(voxel => Contains(voxel))
            .SelectMany(voxel => voxel)
            .Where(x => x is > 0 and < double.PositiveInfinity));
    }

    public double TypicalSignal { get; }

    /// <summary>Whether a voxel was measured at all. If its lowest shell is missing, its other signals tell.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool HasSignal(ReadOnlySpan<double> signals, int[] lowest) => Level(signals, lowest) > 0;

    public bool Contains(ReadOnlySpan<double> signals) => Level(signals, lowest) > threshold;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Level(ReadOnlySpan<double> signals, int[] lowest)
    {
        double level = double.NegativeInfinity;
        foreach (int k in lowest)
            level = double.IsFinite(signals[k]) && signals[k] > level ? signals[k] : level;
        if (double.IsFinite(level))
            return level;
        foreach (double signal in signals)
            level = double.IsFinite(signal) && signal > level ? signal : level;
        return level;
    }
}
