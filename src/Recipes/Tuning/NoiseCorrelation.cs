namespace Tessera.Recipes.Tuning;

/// <summary>
/// Noise that neighbours share hides from their differences. So DxxDyy f is measured at growing lags, until it levels
/// off at the noise's σ. Texture makes it grow too, but unevenly over the image, and does not level off.
/// </summary>
internal sealed class NoiseCorrelation
{
    private const int LongestLag = 16, ShortestAxis = 7;

    /// <summary>The measured σ has levelled off when one more voxel of lag multiplies it by less than this.</summary>
    private const double Levelled = 1.08;

    /// <summary>If the lags run out before σ levels off, it must grow more slowly than this power of the lag.</summary>
    private const double SteepestEnd = 1.3;

    /// <summary>
    /// The relative growth that white noise can show: this over the root of the number of differences, and at most
    /// that much more over a texture that still looks even.
    /// </summary>
    private const double Chance = 10, MostByTexture = 0.3;

    /// <summary>Below this unevenness there is no texture to speak of.</summary>
    private const double WithoutTexture = 1.05;

    /// <summary>The fitted filter is not trusted to say that a lag sees less than this share of σ².</summary>
    private const double LeastSeen = 0.6;

    /// <summary>Differences more uneven than this will not become even at longer lags.</summary>
    private const double MostUneven = 1.5;

    /// <summary>
    /// No texture grows as this power of the lag. Interpolated noise does, and is uneven until it slows.
    /// </summary>
    private const double SteepStart = 1.7;

    /// <summary>A grain that holds more than this share of the image's variance is taken for texture.</summary>
    private const double LargestShare = 0.55;

    /// <summary>This share of σ is kept, even if the few stencils that avoid all edges show less.</summary>
    private const double LeastWithoutEdges = 0.75;

    /// <summary>In units of σ, the most that rounding makes of the distance between equal points.</summary>
    private const double Tie = 1e-6;

    private readonly Stencils stencils;

    /// <param name="stencils">The usable voxels. Jumps between them may be cut.</param>
    /// <param name="isBlurred">
    /// Whether the image is blurred. Texture then looks like correlated noise, so none is sought.
    /// </param>
    public NoiseCorrelation(Stencils stencils, bool isBlurred)
    {
        this.stencils = stencils;
        int[] axes = Array.FindAll([0, 1, 2], axis => stencils.Box.Size[axis] >= ShortestAxis);

        // Find the plane in which neighbours share the most noise. A signal has one axis, and −1 for the other.
        (int along, int across, MixedDifferences finest) = (0, -1, MixedDifferences.Unknown);
        for (int i = 0; i < (axes.Length == 2 ? 1 : axes.Length); i++)
        {
            int other = axes.Length > 1 ? axes[(i + 1) % axes.Length] : -1;
            MixedDifferences level = Measure(axes[i], 1, other, 1);
            if (level.Sigma < finest.Sigma || double.IsNaN(finest.Sigma))
                (along, across, finest) = (axes[i], other, level);
        }

        MixedDifferences second = double.IsNaN(finest.Sigma) ? finest : Measure(along, 2, across, 2);
        SigmaUnderTexture = across < 0 || second.Unevenness < WithoutTexture ? double.NaN : finest.Sigma;
        double leastStart = Math.Max(Levelled, 1 + Chance / 2 / Math.Sqrt(second.Count));
        IsSuspected = !isBlurred && second.Sigma > leastStart * finest.Sigma
            && (second.Unevenness < MostUneven || Power(finest, second, 2) > SteepStart);
        if (!IsSuspected || Plateau(along, across, finest, second) is not (var lag, var top))
            return;

        // Chance and edges explain some growth in a small sample, and texture as much as the unevenness shows.
        (double sigma, double byChance) = (top.Sigma, Chance / Math.Sqrt(top.Count));
        if (sigma < (1 + byChance + Math.Clamp(2 * (top.Unevenness - 1), 0, MostByTexture)) * finest.Sigma)
            return;
        double variance = stencils.Contrasts().Average(distance => distance * distance) / 2;
        IsAllGrain = stencils.Manifold.Dimension * sigma * sigma > LargestShare * variance;
        if (IsAllGrain)
            return;
        double seen = 1;
        foreach (int axis in axes)
        {
            if ((Repeats[axis] = RepeatsAlong(axis, sigma)).Count == 0)
                Widths[axis] = FitWidth(axis, axis == along ? across : along, lag, sigma);
            seen *= axis == along || axis == across ? ShareSeen(Probe.Kernel(Widths[axis]), lag) : 1;
        }

        // Long stencils often cross an edge. Leaving those out sooner would have made texture look even.
        stencils.CutAtJumps();
        double withoutEdges = double.MinNumber(sigma, Measure(along, lag, across, lag).Sigma);
        Sigma = Math.Max(LeastWithoutEdges * sigma, withoutEdges) / Math.Sqrt(Math.Max(LeastSeen, seen));
    }

    /// <summary>
    /// The σ that lag 1 shows in a plane, or NaN if there is no texture. It sees less of that than differences along
    /// one axis do, but also less of a slightly correlated noise.
    /// </summary>
    public double SigmaUnderTexture { get; }

    /// <summary>Whether short lags hint at correlation, so that larger blocks are worth reading.</summary>
    public bool IsSuspected { get; }

    /// <summary>Whether the image holds little but what might be correlated noise. It is taken for texture.</summary>
    public bool IsAllGrain { get; }

    /// <summary>The σ of correlated noise, or null if none was found.</summary>
    public double? Sigma { get; }

    /// <summary>For each axis, the deviation in voxels of a Gaussian filter that makes such noise from white.</summary>
    public double[] Widths { get; } = new double[3];

    /// <summary>
    /// For each axis along which the image was enlarged by repeating voxels: the copies, in raster order.
    /// </summary>
    public List<(int From, int To)>[] Repeats { get; } = [[], [], []];

    /// <summary>The share of σ² that a second difference sees of filtered noise: 1 − 4ρ(h)/3 + ρ(2h)/3.</summary>
    private static double ShareSeen(double[] kernel, int lag)
    {
        double Rho(int h) => Enumerable.Range(0, Math.Max(0, kernel.Length - h)).Sum(i => kernel[i] * kernel[i + h]);
        return 1 - (4 * Rho(lag) - Rho(2 * lag)) / 3;
    }

    /// <summary>
    /// Returns the voxels that repeat their neighbour along an axis. There are none unless about half of the steps or
    /// more are 0, and the others are as long as the noise.
    /// </summary>
    private List<(int From, int To)> RepeatsAlong(int axis, double sigma)
    {
        (int[][] ends, double[] lengths) = stencils.Edges(axis);
        double[] steps = Array.FindAll(lengths, length => length > Tie * sigma);
        if (steps.Length > 0.6 * lengths.Length || Quantiles.Median(steps) < sigma / 2)
            return [];
        IEnumerable<int> ties = Enumerable.Range(0, lengths.Length).Where(edge => lengths[edge] <= Tie * sigma);
        return [.. ties.Select(edge => (ends[0][edge], ends[1][edge]))];
    }

    private (int Lag, MixedDifferences Top)? Plateau(
        int along, int across, MixedDifferences before, MixedDifferences here)
    {
        int lag = 2;
        for (; lag < LongestLag; lag++)
        {
            MixedDifferences next = Measure(along, lag + 1, across, lag + 1);
            if (next.Sigma < Levelled * here.Sigma)
                return here.IsEven ? (lag, here) : null;
            bool looksLikeNoise = next.IsEven || (!here.IsEven && next.Unevenness < MostUneven);
            if (!(looksLikeNoise || Power(here, next, lag + 1) > SteepStart))
                break;
            (before, here) = (here, next);
        }

        return here.IsEven && Power(before, here, lag) < SteepestEnd ? (lag, here) : null;
    }

    /// <summary>The power of the lag with which σ grew in the step to this lag.</summary>
    private static double Power(MixedDifferences before, MixedDifferences after, int lag) =>
        Math.Log(after.Sigma / before.Sigma) / Math.Log(lag / (lag - 1.0));

    /// <summary>
    /// Fits the filter's width along an axis, by least squares on the variance that each shorter lag sees relative to
    /// the longest.
    /// </summary>
    private double FitWidth(int axis, int across, int longest, double sigma)
    {
        var seen = new double[longest - 1];
        for (int lag = 1; lag < longest; lag++)
            seen[lag - 1] = Math.Pow(Measure(axis, lag, across, longest).Sigma / sigma, 2);
        (double best, double leastMisfit) = (0, double.PositiveInfinity);
        for (int tenths = 0; tenths <= 5 * longest; tenths++)
        {
            (double[] kernel, double misfit) = (Probe.Kernel(tenths / 10.0), 0);
            for (int lag = 1; lag < longest && !double.IsNaN(seen[lag - 1]); lag++)
                misfit += Math.Pow(ShareSeen(kernel, lag) / ShareSeen(kernel, longest) - seen[lag - 1], 2);
            if (misfit < leastMisfit)
                (best, leastMisfit) = (tenths / 10.0, misfit);
        }

        return best;
    }

    private MixedDifferences Measure(int along, int lag, int across, int lagAcross) =>
        MixedDifferences.Of(stencils, along, lag, across, lagAcross);
}
