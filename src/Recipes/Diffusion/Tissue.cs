using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>Tells a scan's tissue from its background, by the brightest image of the lowest shell.</summary>
internal sealed class Tissue
{
    public Tissue(Scan scan)
    {
        int[] lowest = scan.Table.Shells()[0];
        List<double[]> voxels = VoxelSampler.DrawStrips(scan.Array, signals => HasSignal(signals, lowest));
        double[] levels = Array.ConvertAll([.. voxels], voxel => Level(voxel, lowest));
        double highest = ArrayStatistics.QuantileInplace([.. levels], 0.99);
        Threshold = scan.TissueThreshold(voxels, Array.ConvertAll(levels, level => Math.Min(level, highest)));

        (var signals, int count) = (new double[voxels.Count * scan.Used.Length], 0);
        for (int i = 0; i < levels.Length; i++)
        {
            foreach (double signal in levels[i] > Threshold ? voxels[i] : [])
            {
                if (signal is > 0 and < double.PositiveInfinity)
                    signals[count++] = signal;
            }
        }

        TypicalSignal = count > 0 ? ArrayStatistics.MedianInplace(signals[..count]) : throw scan.NoSignal();
    }

    /// <summary>The <see cref="Level"/> above which a voxel is tissue.</summary>
    public double Threshold { get; }

    public double TypicalSignal { get; }

    /// <summary>Whether a voxel was measured at all.</summary>
    public static bool HasSignal(ReadOnlySpan<double> signals, int[] lowest) => Level(signals, lowest) > 0;

    /// <summary>
    /// The largest finite signal of the lowest shell. If that shell is missing, the other signals tell.
    /// </summary>
    public static double Level(ReadOnlySpan<double> signals, int[] lowest)
    {
        double level = double.NegativeInfinity;
        foreach (int k in lowest)
            level = Brighter(level, signals[k]);
        if (double.IsFinite(level))
            return level;
        foreach (double signal in signals)
            level = Brighter(level, signal);
        return level;
    }

    /// <summary>The numbers of the voxels whose <see cref="Level"/> is above a threshold.</summary>
    public static ReadOnlySpan<int> Above(VoxelRows signals, int[] lowest, double threshold)
    {
        (var above, int count) = (new int[signals.Voxels], 0);
        for (int voxel = 0; voxel < above.Length; voxel++)
        {
            double level = double.NegativeInfinity;
            for (int i = 0; i < lowest.Length && !(level > threshold); i++)
                level = Brighter(level, signals[lowest[i]][voxel]);
            for (int k = double.IsFinite(level) ? signals.Rows : 0; k < signals.Rows; k++)
                level = Brighter(level, signals[k][voxel]);
            if (level > threshold)
                above[count++] = voxel;
        }

        return above.AsSpan(0, count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Brighter(double level, double signal) =>
        signal > level && double.IsFinite(signal) ? signal : level;
}
