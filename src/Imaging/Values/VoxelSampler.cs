using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>Draws a bounded, repeatable sample of voxels from all over an image.</summary>
internal static class VoxelSampler
{
    private const int Wanted = 4096, MostSamples = 1 << 20;

    /// <summary>So that the sample comes from at least 32 places.</summary>
    private const int MostPerTile = Wanted / 32;

    /// <summary>The samples of voxels with data. It reads on until it has enough, so none means that the image has none.</summary>
    public static List<double[]> Draw(MaskedArray array, Func<ReadOnlySpan<double>, bool> hasData) =>
        Draw(array, hasData, Tiling.OfAbout(array.Size, WantedOf(array)));

    /// <summary>
    /// The same for a scan, from strips of its slices. Most formats store each image apart, and a cube of voxels would
    /// then take a read for each of its slices in each image.
    /// </summary>
    public static List<double[]> DrawStrips(MaskedArray array, Func<ReadOnlySpan<double>, bool> hasData) =>
        Draw(array, hasData, new Tiling(array.Size, Int3.Min(array.Size, new Int3(32, 8, 1))));

    /// <summary>
    /// Pairs of voxels that follow one another in a row, with finite samples, from all over the image.
    /// </summary>
    public static List<(double[] First, double[] Second)> DrawNeighbours(MaskedArray array)
    {
        List<(double[], double[])> pairs = [];
        (int width, var tiling) = (array.SamplesPerVoxel, Tiling.OfAbout(array.Size, WantedOf(array) / 4));
        foreach (Box box in tiling.Scattered().Take(Wanted / MostPerTile))
        {
            (double[] samples, int row) = (array.Read(box), box.Size[box.Size.RowAxis()]);
            for (int voxel = 0, step = (int)box.Volume / (2 * MostPerTile) * 2 + 1; voxel < box.Volume; voxel += step)
            {
                if ((voxel + 1) % row != 0 && samples[(voxel * width)..((voxel + 2) * width)] is var both
                    && Array.TrueForAll(both, double.IsFinite))
                    pairs.Add((both[..width], both[width..]));
            }
        }

        return pairs;
    }

    private static int WantedOf(MaskedArray array) =>
        Math.Clamp(MostSamples / array.SamplesPerVoxel, MostPerTile, Wanted);

    private static List<double[]> Draw(MaskedArray array, Func<ReadOnlySpan<double>, bool> hasData, Tiling tiling)
    {
        int wanted = WantedOf(array);
        int tiles = tiling.Count, width = array.SamplesPerVoxel;
        var voxels = new List<double[]>();
        foreach (Box box in tiling.Scattered().TakeWhile(_ => voxels.Count < wanted))
        {
            array.File.Context.Cancellation.ThrowIfCancellationRequested();
            double[] samples = array.Read(box);
            List<int> starts = StartsOfData(samples, width, hasData);
            int count = Math.Min(starts.Count, Math.Max(MostPerTile, wanted / tiles));
            for (int k = 0; k < count; k++)
                voxels.Add(samples.AsSpan(starts[k * starts.Count / count], width).ToArray());
        }
        return voxels;
    }

    private static List<int> StartsOfData(double[] samples, int width, Func<ReadOnlySpan<double>, bool> hasData)
    {
        var starts = new List<int>();
        for (int start = 0; start < samples.Length; start += width)
        {
            if (hasData(samples.AsSpan(start, width)))
                starts.Add(start);
        }
        return starts;
    }
}
