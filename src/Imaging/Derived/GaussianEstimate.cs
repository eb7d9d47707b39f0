using MathNet.Numerics.Statistics;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Solvers;

namespace Tessera.Imaging.Derived;

/// <summary>
/// The maximum-likelihood mean and standard deviation of each pixel in a stack of repeated images. Section 8.1 of Bergmann, Persch and Steidl,
/// "A parallel Douglas–Rachford algorithm for minimizing ROF-like functionals on images with values in symmetric Hadamard manifolds".
/// </summary>
internal static class GaussianEstimate
{
    /// <summary>The last axis counts the repeats. Those that are not finite are left out.</summary>
    public static ComputedImage Of(ArrayFile stack)
    {
        int[] shape = stack.Info.Shape;
        if (shape is not [_, .., >= 2] || shape.Length > 4 || stack.Info.Type.IsComplex)
            throw new InputException(
                $"{stack.Path} has the shape {stack.Info.ShapeText}, and is no stack of real images.\nGive a grid, and then two or more repeats.");
        return ComputedImage.OnGridOf(stack, shape.Length - 1, [2], box =>
        [
            .. stack.Read(shape.Length - 1, box).Chunk(shape[^1])
                .Select(repeats => Array.FindAll(repeats, double.IsFinite))
                .SelectMany(repeats => new[] { ArrayStatistics.Mean(repeats), ArrayStatistics.PopulationStandardDeviation(repeats) }),
        ]);
    }
}
