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
