using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// The deviation per dimension of the noise, from how far each voxel lies from what its neighbours predict. Edges
/// spoil few of these distances, so medians are used. Flat regions and outliers are left out.
/// </summary>
internal sealed class NoiseLevel
{
    /// <summary>
    /// Bounds on a voxel's own deviation, in units of the overall one. Beyond them an edge has been measured.
    /// </summary>
    private const double Quietest = 0.7, Loudest = 3;

    /// <summary>Fewer than half of the 3×3×3 voxels around one say too little about it.</summary>
    private const int FewestAround = 14;

    /// <summary>Fewer voxels than this amid flat regions are the corners of a clean image.</summary>
    private const int FewestAmidFlats = 32;

    private readonly Stencils stencils;
    private readonly bool[] isNoiseless;

    /// <summary>Each voxel's least distance from its neighbours' midpoint along an axis, or NaN.</summary>
    private readonly double[] leastBends;

    /// <param name="sample">The sample, with likely values in place of its outliers.</param>
    /// <param name="manifold">Where its points lie.</param>
    /// <param name="outliers">For each known voxel, whether it is an outlier.</param>
    /// <param name="isBlurred">Whether the image is known to be blurred.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public NoiseLevel(Patch sample, ManifoldSpec manifold, bool[]? outliers = null, bool isBlurred = false)
    {
        isNoiseless = FlatRegions.Of(sample, manifold.Coordinates);
        bool hasFlats = isNoiseless.AsSpan().Contains(true);
        bool[] skipped = hasFlats ? WithRims(isNoiseless, new Stencils(sample, manifold)) : [.. isNoiseless];
        for (int voxel = 0; voxel < outliers?.Length; voxel++)
        {
            isNoiseless[voxel] |= outliers[voxel];
            skipped[voxel] |= outliers[voxel];
        }

        (stencils, leastBends) = (new Stencils(sample, manifold, skipped), new double[skipped.Length]);
        Array.Fill(leastBends, double.NaN);
        double[] linear = [], cubic = [];
        for (int axis = 0; axis < 3; axis++)
        {
            int[][] rows = stencils.Rows(axis, 3);
            double[] bends = Mispredictions(rows);

            // Noise bends every axis. An edge mostly leaves one that runs along it.
            for (int i = 0; i < bends.Length; i++)
                leastBends[rows[1][i]] = double.MinNumber(leastBends[rows[1][i]], bends[i]);
            (linear, cubic) = ([.. linear, .. bends], [.. cubic, .. Mispredictions(stencils.Rows(axis, 5))]);
        }

        foreach (double bend in leastBends)
            MeasuredVoxels += double.IsNaN(bend) ? 0 : 1;
        Correlation = new NoiseCorrelation(stencils, isBlurred);

        // The squared distances are σ²·χ² times 1 + the sum of the prediction's squared weights.
        // A smooth signal or a texture adds to each estimate, so the least is the best.
        double alongAxes = double.MinNumber(
            Quantiles.Median(linear) / Math.Sqrt(1.5), Quantiles.Median(cubic) / Math.Sqrt(35.0 / 18));
        double? coarse = Quantiles.RootMeanSquareIfCoarse(linear);
        double white = coarse / Math.Sqrt(1.5 * manifold.Dimension)
            ?? double.MinNumber(alongAxes / Quantiles.OfChi(0.5, manifold.Dimension), Correlation.SigmaUnderTexture);
        IsCoarse = coarse is not null && Correlation.Sigma is null;
        Sigma = MeasuredVoxels < (hasFlats ? FewestAmidFlats : 1) ? 0 : Correlation.Sigma ?? white;
    }

    /// <summary>The deviation over the whole sample, or 0 if no three usable voxels lie in a row.</summary>
    public double Sigma { get; }

    /// <summary>How many voxels the estimate rests on.</summary>
    public int MeasuredVoxels { get; }

    /// <summary>Whether the values are quantised in steps about as large as the noise.</summary>
    public bool IsCoarse { get; }

    public NoiseCorrelation Correlation { get; }

    /// <summary>
    /// Returns a deviation for each known voxel. It is 0 in flat regions and at outliers. In a volume it comes from the
    /// 3×3×3 voxels around, because on tensors fibres are several times as noisy as round tissue.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] LocalSigmas()
    {
        bool isLocal = Sample.AxisCount(stencils.Box.Size) == 3 && Correlation.Sigma is null;
        var local = new double[leastBends.Length];
        for (int voxel = 0; voxel < local.Length; voxel++)
            local[voxel] = isLocal ? stencils.MedianAround(voxel, 1, leastBends, FewestAround) : double.NaN;
        double typical = Quantiles.Median(Array.FindAll(local, double.IsFinite));
        for (int voxel = 0; voxel < local.Length; voxel++)
        {
            double ratio = local[voxel] / typical;
            double factor = double.IsFinite(ratio) ? Math.Clamp(ratio, Quietest, Loudest) : 1;
            local[voxel] = isNoiseless[voxel] ? 0 : Sigma * factor;
        }

        return local;
    }

    /// <summary>Grows the flat regions by one voxel, because the rim of one may be a smoothed edge.</summary>
    private static bool[] WithRims(bool[] isFlat, Stencils all)
    {
        bool[] grown = [.. isFlat];
        for (int axis = 0; axis < 3; axis++)
        {
            int[][] ends = all.Rows(axis, 2);
            for (int edge = 0; edge < ends[0].Length; edge++)
            {
                if (isFlat[ends[0][edge]] || isFlat[ends[1][edge]])
                    grown[ends[0][edge]] = grown[ends[1][edge]] = true;
            }
        }

        return grown;
    }

    /// <summary>
    /// In rows of three the prediction is the neighbours' midpoint m₁.
    /// In rows of five it is the cubic's, γ(m₂, m₁; 4/3).
    /// </summary>
    private double[] Mispredictions(int[][] rows)
    {
        (PointArrays geometry, int reach) = (stencils.Geometry, rows.Length / 2);
        double[] Midpoints(int step) =>
            geometry.Between(stencils.Points(rows[reach - step]), stencils.Points(rows[reach + step]), 0.5);
        double[] predicted = reach == 1 ? Midpoints(1) : geometry.Between(Midpoints(2), Midpoints(1), 4.0 / 3);
        return geometry.Distances(stencils.Points(rows[reach]), predicted);
    }
}
