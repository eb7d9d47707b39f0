using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Values;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Measures how much slower than in life the water in a scan's tissue diffuses. The tensor describes the signal up to a
/// certain b times the diffusivity, so fixed tissue can use shells that living tissue cannot.
/// </summary>
internal static class SlowDiffusion
{
    /// <summary>The mean diffusivity of a living brain, in mm²/s.</summary>
    public const double Living = 0.8e-3;

    /// <summary>
    /// Dense white matter shows 0.5e-3 or more in life, and fixed tissue 0.35e-3 or less. Anything above this bound
    /// counts as living, so that all scans of a study get the same shells.
    /// </summary>
    private const double SlowestLiving = 0.4e-3;

    /// <summary>A voxel with a higher diffusivity is fluid, such as the bath around a specimen.</summary>
    private const double FastestTissue = 1.5e-3;

    /// <summary>From the lowest shell to the highest, the signal of tissue falls by at least this factor.</summary>
    private const double LeastFall = 1.25;

    /// <summary>Tissue must hold this share of the signal that is not air's. Less of it may be an artefact.</summary>
    private const double LeastShare = 0.02;

    /// <summary>Returns 1 for living tissue, and otherwise <see cref="Living"/> over its diffusivity.</summary>
    /// <param name="scan">The images that have a direction or need none.</param>
    /// <param name="table">Their table.</param>
    /// <param name="lowShells">Those of them that would be fitted in living tissue.</param>
    public static double FactorOf(MaskedArray scan, GradientTable table, int[] lowShells)
    {
        List<int[]> shells = table.Shells();
        (int[] lowest, int[] reference) = (shells[0], shells.Last(shell => lowShells.Contains(shell[0])));
        double b = lowest.Average(k => table.B[k]), step = reference.Average(k => table.B[k]) - b;

        // Between two high shells, kurtosis makes living tissue look slow too.
        if (b >= ImageChoice.LowestUseful)
            return 1;
        List<double[]> voxels = VoxelSampler.DrawStrips(scan, signals => Tissue.HasSignal(signals, lowest));
        voxels.RemoveAll(voxel => double.IsNaN(MeanLogarithm(voxel, lowest)));
        double[] unweighted = [.. voxels.Select(voxel => Math.Exp(MeanLogarithm(voxel, lowest)))];
        double air = Air.Ceiling(table, voxels);

        List<(double Diffusivity, double Signal)> tissue = [];
        foreach ((double[] voxel, double s0) in voxels.Zip(unweighted))
        {
            double diffusivity = (Math.Log(s0) - MeanLogarithm(voxel, reference)) / step;
            if (s0 > air && s0 > LeastFall * Air.RootMeanSquare(voxel, shells[^1]) && diffusivity < FastestTissue)
                tissue.Add((diffusivity, s0));
        }

        // The median is weighted by the signal, so that what is left of the background counts for little.
        double total = tissue.Sum(voxel => voxel.Signal), below = 0;
        if (!(total > LeastShare * unweighted.Where(s0 => s0 > air).Sum()))
            return 1;
        double median = tissue.Order().First(voxel => (below += voxel.Signal) >= total / 2).Diffusivity;
        return median is > 0 and < SlowestLiving ? Living / median : 1;
    }

    /// <summary>The mean of ln S over the positive signals. Over a shell's directions, that is ln S₀ − b·MD.</summary>
    private static double MeanLogarithm(double[] signals, int[] images)
    {
        (double sum, int count) = (0, 0);
        foreach (int k in images)
        {
            if (signals[k] is > 0 and < double.PositiveInfinity)
                (sum, count) = (sum + Math.Log(signals[k]), count + 1);
        }

        return sum / count;
    }
}
