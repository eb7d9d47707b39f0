using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>The tissue in a fixed choice of small blocks from all over a scan.</summary>
internal sealed class TissueSample
{
    private const int VoxelsPerBlock = 216, Wanted = 4096;

    /// <summary>A residual counts as at most this many deviations in a correlation.</summary>
    private const double LargestResidual = 3;

    private readonly List<(Box Box, int[] Voxels)> blocks = [];
    private readonly int images;

    public TissueSample(Scan scan, UsableSignals usable, Tissue tissue, CancellationToken cancellation)
    {
        (images, List<double> signals) = (usable.Images, []);
        foreach (Box box in Tiling.OfAbout(scan.Array.Size, VoxelsPerBlock).Scattered())
        {
            cancellation.ThrowIfCancellationRequested();
            (SignalPatch block, List<int> voxels) = (usable.Read(box), []);
            for (int i = 0; i < block.Voxels.Length; i++)
            {
                if (!tissue.Contains(block.Signals.AsSpan(i * images, images)))
                    continue;
                voxels.Add(block.Voxels[i]);
                signals.AddRange(block.Signals.AsSpan(i * images, images));
            }

            if (voxels.Count > 0)
                blocks.Add((box, [.. voxels]));
            if (signals.Count >= Wanted * images)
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
        return block.Voxels.Select(voxel => values[voxel]);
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Correlation(double[] residuals, Int3 offset, double bound)
    {
        (double products, double squares, int first) = (0, 0, 0);
        foreach ((Box box, int[] voxels) in blocks)
        {
            for (int i = 0; i < voxels.Length; i++)
            {
                Int3 other = box.PositionOf(voxels[i]) + offset;
                int j = box.Contains(other) ? Array.BinarySearch(voxels, box.IndexOf(other)) : -1;
                for (int k = 0; j >= 0 && k < images; k++)
                {
                    double a = Math.Clamp(residuals[(first + i) * images + k], -bound, bound);
                    double b = Math.Clamp(residuals[(first + j) * images + k], -bound, bound);
                    if (!double.IsNaN(a * b))
                        (products, squares) = (products + a * b, squares + (a * a + b * b) / 2);
                }
            }

            first += voxels.Length;
        }

        // Ten typical pairs without correlation are added, so that a few real ones cannot claim a strong one.
        return products / (squares + 10 * bound * bound / (LargestResidual * LargestResidual));
    }
}
