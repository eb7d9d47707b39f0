using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>The tissue in a fixed choice of small blocks from all over a scan.</summary>
internal sealed class TissueSample
{
    private const int VoxelsPerBlock = 216, Wanted = 4096, Fewest = 512;

    /// <summary>With many images the sample has fewer voxels, so that its memory does not grow with them.</summary>
    private const int MostSignals = 1 << 19;

    /// <summary>A residual counts as at most this many deviations in a correlation.</summary>
    private const double LargestResidual = 3;

    private readonly List<VoxelList> blocks = [];
    private readonly int images;

    /// <param name="scan">The scan.</param>
    /// <param name="usable">Reads its signals.</param>
    /// <param name="threshold">The level above which a voxel is tissue.</param>
    public TissueSample(Scan scan, UsableSignals usable, double threshold)
    {
        (images, List<double> signals) = (usable.Images, []);
        foreach (Box box in Tiling.OfAbout(scan.Array.Size, VoxelsPerBlock).Scattered())
        {
            scan.Array.File.Context.Cancellation.ThrowIfCancellationRequested();
            using SignalPatch block = usable.Read(box, threshold);
            signals.AddRange(block.Signals.ByVoxel(usable.Unit));
            if (block.Voxels.Count > 0)
                blocks.Add(block.Voxels);
            if (signals.Count >= Math.Clamp(MostSignals / images, Fewest, Wanted) * images)
                break;
        }

        Signals = [.. signals];
    }

    /// <summary>The signals of one voxel after another.</summary>
    public double[] Signals { get; }

    /// <summary>The values of another image at the sample's voxels.</summary>
    public double[] ValuesOf(Func<Box, double[]> read) => [.. blocks.SelectMany(block =>
    {
        double[] values = read(block.Box);
        return Enumerable.Range(0, block.Count).Select(voxel => values[block.IndexInBox(voxel)]);
    })];

    /// <summary>
    /// The <see cref="TensorNoise.Correlations"/> of the residuals. A fit combines the images of one voxel only, so its
    /// residuals are correlated between voxels just as its noise is.
    /// </summary>
    /// <param name="residuals">One for each of the signals, or NaN.</param>
    /// <param name="sigma">Their typical deviation.</param>
    public double[] Correlations(double[] residuals, double sigma) =>
    [
        .. Enumerable.Range(0, 3 * TensorNoise.Lags).Select(i => Correlation(
            residuals, (i % TensorNoise.Lags + 1) * Int3.Unit(i / TensorNoise.Lags), LargestResidual * sigma)),
    ];

    private double Correlation(double[] residuals, Int3 offset, double bound)
    {
        (double products, double squares, int first) = (0, 0, 0);
        foreach (VoxelList voxels in blocks)
        {
            (Box box, var numbers) = (voxels.Box, new int[voxels.Box.Volume]);
            for (int i = 0; i < voxels.Count; i++)
                numbers[voxels.IndexInBox(i)] = i + 1;
            for (int i = 0; i < voxels.Count; i++)
            {
                Int3 other = voxels.Positions[i] + offset;
                int j = box.Contains(other) ? numbers[box.IndexOf(other)] - 1 : -1;
                for (int k = 0; j >= 0 && k < images; k++)
                {
                    double a = Math.Clamp(residuals[(first + i) * images + k], -bound, bound);
                    double b = Math.Clamp(residuals[(first + j) * images + k], -bound, bound);
                    if (!double.IsNaN(a * b))
                        (products, squares) = (products + a * b, squares + (a * a + b * b) / 2);
                }
            }

            first += voxels.Count;
        }

        // Ten typical pairs without correlation are added, so that a few real ones cannot claim a strong one.
        return products / (squares + 10 * bound * bound / (LargestResidual * LargestResidual));
    }
}
