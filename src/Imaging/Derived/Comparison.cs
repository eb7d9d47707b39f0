using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Derived;

/// <summary>How far an image lies from the truth.</summary>
/// <param name="MeanDistance">The mean of d.</param>
/// <param name="MeanSquare">The mean of d².</param>
/// <param name="Psnr">For colours: −10·log₁₀ of the mean squared error of the sRGB channels, which run from 0 to 1.</param>
internal sealed record Deviation(double MeanDistance, double MeanSquare, double? Psnr);

/// <summary>A noisy and a restored image against the truth, over the voxels that are known in all three.</summary>
/// <param name="Voxels">How many those are.</param>
/// <param name="LeftOut">The voxels of the truth that one of the others lacks.</param>
/// <param name="Noisy">The noisy image against the truth.</param>
/// <param name="Restored">The restored image against the truth.</param>
internal sealed record Comparison(long Voxels, long LeftOut, Deviation Noisy, Deviation Restored)
{
    private const int CoordinatesPerTile = 1 << 18;

    /// <summary>In decibels: 10·log₁₀(Σ d(truth, noisy)² / Σ d(truth, restored)²).</summary>
    public double DeltaSnr => 10 * Math.Log10(Noisy.MeanSquare / Restored.MeanSquare);

    /// <summary>It takes its threads and its cancellation from the context of the truth.</summary>
    public static Comparison Of(
        ManifoldImage truth, ManifoldImage noisy, ManifoldImage restored, Action<double>? progress = null)
    {
        static string Describe(ManifoldImage image) => $"{image.Array.File.Path} is {image.Array.File.Info.ShapeText} of {image.ManifoldName}";
        if (Array.Find([noisy, restored], image => image.Size != truth.Size || image.Manifold != truth.Manifold) is { } odd)
            throw new InputException($"{Describe(odd)}, but {Describe(truth)}.\nGive three images of one size and kind.");
        return Of(truth.Manifold, truth, noisy, restored, truth.Array.File.Context, progress);
    }

    /// <summary>Streams images of one size. The tiles' sums are added in order, so the result does not depend on the threads.</summary>
    public static Comparison Of(
        ManifoldSpec manifold,
        IImageSource truth,
        IImageSource noisy,
        IImageSource restored,
        FileContext context,
        Action<double>? progress = null)
    {
        var tiling = Tiling.OfAbout(truth.Size, CoordinatesPerTile / manifold.Coordinates);
        var tiles = new (long Voxels, long LeftOut, Sums Noisy, Sums Restored)[tiling.Count];
        Workers.ForEach(tiles.Length, context.Threads, tile =>
        {
            Patch[] patches = [truth.Read(tiling[tile]), noisy.Read(tiling[tile]), restored.Read(tiling[tile])];
            bool[] shared = [.. patches[0].Kinds.Select((_, voxel) => Array.TrueForAll(patches, patch => patch.Kinds[voxel] == VoxelKind.Known))];
            double[][] points = Array.ConvertAll(patches, patch => Select(patch, shared, manifold.Coordinates));
            int count = shared.Count(isShared => isShared), known = patches[0].Points.Length / manifold.Coordinates;
            tiles[tile] = (count, known - count, Sum(manifold, points[0], points[1]), Sum(manifold, points[0], points[2]));
        }, progress, context.Cancellation);

        long voxels = tiles.Sum(tile => tile.Voxels);
        if (voxels == 0)
            throw new InputException(
                "No voxel has a usable value in all three images. "
                + $"Check the files, and {Setting.Mask.Mention()} if you gave it.");
        Deviation Mean(Sums[] sums) => new(
            sums.Sum(sum => sum.Distances) / voxels,
            sums.Sum(sum => sum.Squares) / voxels,
            manifold.HasHue ? -10 * Math.Log10(sums.Sum(sum => sum.ChannelSquares) / (3 * voxels)) : null);
        return new Comparison(voxels, tiles.Sum(tile => tile.LeftOut), Mean([.. tiles.Select(t => t.Noisy)]), Mean([.. tiles.Select(t => t.Restored)]));
    }

    private static double[] Select(Patch patch, bool[] wanted, int width)
    {
        var points = new List<double>(patch.Points.Length);
        for (int voxel = 0, used = 0; voxel < wanted.Length; voxel++)
        {
            if (wanted[voxel])
                points.AddRange(patch.Points.AsSpan(used, width));
            used += patch.Kinds[voxel] == VoxelKind.Known ? width : 0;
        }
        return [.. points];
    }

    private static Sums Sum(ManifoldSpec manifold, double[] truth, double[] other)
    {
        double[] distances = PointArrays.Of(manifold).Distances(truth, other);
        double channels = manifold.HasHue ? Rgb(truth).Zip(Rgb(other), (a, b) => (a - b) * (a - b)).Sum() : 0;
        return new Sums(distances.Sum(), distances.Sum(d => d * d), channels);
    }

    private static double[] Rgb(double[] points)
    {
        var codec = new ColourCodec(white: 1);
        var samples = new double[points.Length];
        for (int start = 0; start < points.Length; start += 3)
            codec.Encode(points.AsSpan(start, 3), samples.AsSpan(start, 3));
        return samples;
    }

    private readonly record struct Sums(double Distances, double Squares, double ChannelSquares);
}
