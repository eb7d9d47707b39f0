using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Tuning;

/// <summary>Fixed random tangent vectors with the covariance of a sample's noise.</summary>
internal static class Probe
{
    /// <summary>Returns one vector for each known voxel, scaled by the factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Of(Patch sample, int width, NoiseLevel noise, double factor)
    {
        var random = new VoxelRandom(0, Int3.Zero);
        var field = new double[sample.Kinds.Length * width];
        for (int i = 0; i < field.Length; i++)
            field[i] = random.Uniform() < 0.5 ? factor : -factor;
        for (int axis = 0; axis < 3; axis++)
        {
            if (noise.Correlation.Widths[axis] is > 0 and var deviation)
                field = Filter(field, width * sample.Box.Distance(Int3.Unit(axis)), Kernel(deviation));
        }

        (double[] probe, double[] sigmas) = (new double[sample.Points.Length], noise.LocalSigmas());
        for (int place = 0, known = 0; place < sample.Kinds.Length; place++)
        {
            if (sample.Kinds[place] != VoxelKind.Known)
                continue;
            for (int k = 0; k < width; k++)
                probe[known * width + k] = sigmas[known] * field[place * width + k];
            known++;
        }

        foreach (List<(int From, int To)> repeats in noise.Correlation.Repeats)
        {
            foreach ((int from, int to) in repeats)
                Array.Copy(probe, from * width, probe, to * width, width);
        }

        return probe;
    }

    /// <summary>A Gaussian whose squares sum to 1, so that it keeps the variance of white noise.</summary>
    public static double[] Kernel(double deviation)
    {
        int reach = (int)Math.Ceiling(3 * deviation);
        double Bell(int x) => x == 0 ? 1 : Math.Exp(-0.5 * Math.Pow(x / deviation, 2));
        double[] kernel = [.. Enumerable.Range(-reach, 2 * reach + 1).Select(Bell)];
        double norm = Math.Sqrt(kernel.Sum(weight => weight * weight));
        return Array.ConvertAll(kernel, weight => weight / norm);
    }

    /// <summary>
    /// Filters the field along one axis. The kernel runs on over the ends of rows, which does no harm because the
    /// numbers are random.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Filter(double[] field, int stride, double[] kernel)
    {
        var filtered = new double[field.Length];
        for (int i = 0; i < field.Length; i++)
        {
            for (int tap = 0; tap < kernel.Length; tap++)
                filtered[i] += kernel[tap] * field[(i + tap * stride) % field.Length];
        }

        return filtered;
    }
}
