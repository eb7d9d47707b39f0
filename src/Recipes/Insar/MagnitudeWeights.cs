using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Insar;

/// <summary>
/// An interferogram whose weights are multiplied by each pixel's magnitude over the level around it. Speckle makes the
/// phase of a dark pixel doubtful, but ground that is darker as a whole is no less coherent.
/// </summary>
internal sealed record MagnitudeWeights : Transform
{
    private const int Radius = 8;

    /// <summary>
    /// The largest weight. It is capped because a point scatterer's phase is not as certain as its brightness suggests.
    /// </summary>
    private const double Heaviest = 10;

    /// <summary>
    /// The level is the square of the mean root of the magnitudes, which a few bright ones move little.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Patch Read(JobFiles files, Box box)
    {
        var image = (ManifoldImage)files.Input;
        Patch patch = image.Read(box);
        if (patch.Points.Length == 0)
            return patch;
        Int3 margin = Radius * image.Size.UsedAxes();
        Box around = box.Grow(margin);
        (float[] roots, float[] counts) = ReadRoots(image, around);
        float[] sums = WindowSums(roots, around, margin);
        counts = WindowSums(counts, around, margin);

        (var weights, double[] given) = (new double[patch.Points.Length], patch.Weights);
        (int voxel, int known) = (0, 0);
        foreach (Int3 position in box)
        {
            if (patch.Kinds[voxel++] != VoxelKind.Known)
                continue;
            (int own, int window) = (around.IndexOf(position), around.IndexOf(position - margin));
            double ratio = roots[own] * counts[window] / sums[window];
            weights[known] = double.MinNumber(Heaviest, ratio * ratio) * (given.Length > 0 ? given[known] : 1);
            known++;
        }

        return patch with { Weights = weights };
    }

    /// <summary>
    /// Each sum stands at its window's first corner, and is added up in an order that no box changes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static float[] WindowSums(float[] values, Box box, Int3 margin)
    {
        for (int axis = 0; axis < 3; axis++)
        {
            if (margin[axis] == 0)
                continue;
            (int stride, int width) = (box.Distance(Int3.Unit(axis)), 2 * margin[axis] + 1);
            var sums = new float[values.Length];
            for (int i = 0; i + (width - 1) * stride + Vector<float>.Count <= values.Length; i += Vector<float>.Count)
            {
                Vector<float> sum = Vector<float>.Zero;
                for (int k = 0; k < width; k++)
                    sum += new Vector<float>(values, i + k * stride);
                sum.CopyTo(sums, i);
            }

            values = sums;
        }

        return values;
    }

    /// <summary>
    /// Returns √|z| for each pixel, and a count of 1 where that is positive and finite. Both are 0 elsewhere, and are
    /// padded by one vector.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (float[] Roots, float[] Counts) ReadRoots(ManifoldImage image, Box around)
    {
        Box inside = around.Intersect(Box.Of(image.Size));
        double[] samples = image.Array.Read(inside);
        long length = around.Volume + Vector<float>.Count;
        (float[] roots, float[] counts, int i) = (new float[length], new float[length], 0);
        foreach (Int3 position in inside)
        {
            double real = samples[i++], imaginary = samples[i++];
            float root = (float)Math.Sqrt(Math.Sqrt(real * real + imaginary * imaginary));
            if (root is > 0 and < float.PositiveInfinity)
                (roots[around.IndexOf(position)], counts[around.IndexOf(position)]) = (root, 1);
        }

        return (roots, counts);
    }
}
