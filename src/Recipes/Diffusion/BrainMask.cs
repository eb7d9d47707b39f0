using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Finds the brain. It thresholds the image, smooths it by a majority vote, cuts thin bridges, keeps the large parts
/// and fills their holes.
/// </summary>
internal static class BrainMask
{
    private const long MostVoxels = 1 << 28;

    /// <summary>The whole grid is held several times over. The process needs some room besides.</summary>
    private const long BytesPerVoxel = 24;

    /// <summary>
    /// The image has a background only if the bright class's level is this many times the dark one's. Levels are roots
    /// of signals, so this is a factor of 2 in the signal.
    /// </summary>
    private const double LeastContrast = 1.4;

    /// <summary>In tissue, neighbouring tensors differ by less than this share of their size.</summary>
    private const double MostRoughness = 0.45;

    /// <summary>
    /// The level of a voxel is (lowest shell × the rest)^¼, in which fluid and white matter are both bright.
    /// </summary>
    public static Overlay OfScan(MaskedArray scan, GradientTable table)
    {
        int[] lowest = table.Shells()[0], rest = [.. table.Images.Except(lowest)];
        double unit = UnitOf(scan);
        float[] levels = Measure(scan, scan.PiecesToGather, box =>
        {
            VoxelList voxels = scan.Inside(box);
            using VoxelRows signals = scan.Gather(voxels, 1 / unit);
            double[] low = Means(signals, lowest), high = Means(signals, rest), own = new double[box.Volume];
            for (int i = 0; i < voxels.Count; i++)
                own[voxels.IndexInBox(i)] = Math.Sqrt(Math.Sqrt(low[i] * high[i]));
            return own;
        });
        double threshold = OtsuThreshold(levels);
        return Tidy(scan.File.Path, new BinaryVolume(scan.Size, Array.ConvertAll(levels, level => level > threshold)));
    }

    /// <summary>Without the signal, tissue is where tensors are positive definite and resemble the next ones.</summary>
    public static Overlay OfTensors(ManifoldImage tensors)
    {
        string path = tensors.Array.File.Path;
        float[] likeness = Measure(tensors.Array, tensors.Array.Pieces, box =>
        {
            Box wide = box.Grow(Int3.One).Intersect(Box.Of(tensors.Size));
            Patch patch = tensors.Read(wide);
            double[] entries = patch.Spread(patch.Points, 6), values = new double[box.Volume];
            foreach (Int3 position in box)
                values[box.IndexOf(position)] = Resembles(entries, wide, position) ? 1 : 0;
            return values;
        });
        return Tidy(path, new BinaryVolume(tensors.Size, Array.ConvertAll(likeness, value => value > 0)));
    }

    /// <summary>Whether a tensor is like at least one of its two neighbours along every axis.</summary>
    private static bool Resembles(double[] entries, Box box, Int3 position)
    {
        SymmetricTensor At(Int3 place) =>
            box.Contains(place) ? SymmetricTensor.Of(entries.AsSpan(6 * box.IndexOf(place))) : default;
        SymmetricTensor own = At(position);
        bool IsLike(Int3 offset) =>
            (own - At(position + offset)).SquaredNorm < MostRoughness * MostRoughness * own.SquaredNorm;
        return Enumerable.Range(0, 3)
            .All(axis => box.Size[axis] == 1 || IsLike(Int3.Unit(axis)) || IsLike(-Int3.Unit(axis)));
    }

    /// <summary>
    /// A power of four near some voxel's signal, so that the levels in this unit are rounded as in any other.
    /// </summary>
    private static double UnitOf(MaskedArray scan) =>
        scan.File.Info.Type.Number == NumberType.Float64
        && VoxelSampler.DrawStrips(scan, VoxelCodec.HasData) is [var some, ..]
            ? Math.ScaleB(1, Math.ILogB(some.Max(Math.Abs)) / 2 * 2)
            : 1;

    /// <summary>
    /// For each voxel, the mean of those of some signals that are finite. It is 0 if that is not positive.
    /// </summary>
    private static double[] Means(VoxelRows signals, int[] images)
    {
        (var sums, var missing) = (new double[signals.Voxels], new int[signals.Voxels]);
        foreach (int k in images)
        {
            Span<float> row = signals[k];
            for (int i = 0; i < sums.Length; i++)
            {
                if (float.IsFinite(row[i]))
                    sums[i] += row[i];
                else
                    missing[i]++;
            }
        }

        for (int i = 0; i < sums.Length; i++)
            sums[i] = sums[i] > 0 ? sums[i] / (images.Length - missing[i]) : 0;
        return sums;
    }

    private static float[] Measure(MaskedArray array, Tiling pieces, Func<Box, double[]> measure)
    {
        (string path, FileContext context) = (array.File.Path, array.File.Context);
        var grid = Box.Of(pieces.GridSize);
        if (grid.Volume > MostVoxels)
            throw new InputException(
                $"{Setting.Mask.Mention("auto")} takes up to {MostVoxels:N0} voxels, and {path} has {grid.Volume:N0}. "
                + "Give a mask file.");
        if (grid.Volume * BytesPerVoxel > context.Memory * 0.6)
            throw new InputException(
                $"{Setting.Mask.Mention("auto")} holds all of {path} in memory, "
                + $"which {Setting.Memory.Mention()} does not allow. Raise it, or give a mask file.");
        var values = new float[grid.Volume];
        void Fill(int piece)
        {
            Box box = pieces[piece];
            double[] own = measure(box);
            foreach (Int3 position in box)
                values[grid.IndexOf(position)] = (float)own[box.IndexOf(position)];
        }

        Workers.ForEach(pieces.Count, context.ThreadsWithinMemory, Fill, context.Cancellation);
        return values;
    }

    /// <summary>
    /// Returns the level that best separates two classes: Otsu, "A threshold selection method from gray-level
    /// histograms".
    /// </summary>
    private static double OtsuThreshold(float[] levels)
    {
        int step = levels.Length / 100_000 | 1;
        var sorted = new float[(levels.Length - 1) / step + 1];
        for (int i = 0; i < sorted.Length; i++)
            sorted[i] = levels[i * step];
        Array.Sort(sorted);
        float highest = sorted[(int)(0.99 * sorted.Length)];
        double total = sorted.Sum(level => (double)Math.Min(level, highest)), below = 0;
        (double Score, double Threshold) best = (0, 0);
        for (int count = 1; count < sorted.Length && sorted[count - 1] < highest; count++)
        {
            below += sorted[count - 1];
            double dark = below / count, bright = (total - below) / (sorted.Length - count);
            double score = (double)count * (sorted.Length - count) * (bright - dark) * (bright - dark);
            if (score > best.Score)
                best = (score, bright > LeastContrast * dark ? sorted[count - 1] : 0);
        }

        return best.Threshold;
    }

    private static Overlay Tidy(string path, BinaryVolume candidates)
    {
        BinaryVolume smooth = candidates.WhereAtLeast(14), brain = smooth.Eroded().Eroded().WithoutCrumbs();
        for (int step = 0; step < 3; step++)
            brain = brain.Dilated().Within(smooth);
        return brain.Inside.Contains(true)
            ? Overlay.Of(brain.WithoutHoles().Inside, brain.Size)
            : throw new InputException(
                $"{Setting.Mask.Mention("auto")} finds no brain in {path}. Give a mask file, or none.");
    }
}
