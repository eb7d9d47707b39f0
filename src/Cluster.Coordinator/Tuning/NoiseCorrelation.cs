using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Tuning;

/// <summary>
/// Noise that neighbours share hides from their differences. So DxxDyy f is measured at growing lags, until it levels
/// off at the noise's σ. Texture makes it grow too, but unevenly over the image, and does not level off.
/// </summary>
internal sealed class NoiseCorrelation
{
    private const int LongestLag = 12, ShortestAxis = 7, FewestDifferences = 100;

    /// <summary>It has levelled off when one more voxel of lag multiplies it by less than this.</summary>
    private const double Levelled = 1.08;

    /// <summary>If lags run out before that, it must grow more slowly than this power of the lag.</summary>
    private const double SteepestEnd = 1.3;

    /// <summary>Less growth in all is texture under white noise, and would hardly move α.</summary>
    private const double LeastGrowth = 1.35;

    /// <summary>Bounds on the unevenness. It is 1 for Gaussian noise, 0.7 for a wave and 2 to 4 for photographs.</summary>
    private const double LeastUneven = 0.8, MostUneven = 1.3, MostUnevenToGoOn = 1.5;

    /// <summary>No texture grows as this power of the lag. Interpolated noise does, and is uneven until it slows.</summary>
    private const double SteepStart = 1.7;

    /// <summary>A grain that has more than this share of the image's variance is the image.</summary>
    private const double LargestShare = 0.55;

    /// <summary>Edges explain no more of σ than the rest of this. The few stencils that avoid them may say less.</summary>
    private const double LeastWithoutEdges = 0.75;

    private readonly Stencils stencils;

    public NoiseCorrelation(Stencils stencils)
    {
        this.stencils = stencils;
        int[] axes = Array.FindAll([0, 1, 2], axis => stencils.Box.Size[axis] >= ShortestAxis);

        // The plane in which neighbours share the most. A signal has one axis, and −1 for the other.
        (int along, int across, Level finest) = (0, -1, Level.Unknown);
        for (int i = 0; i < (axes.Length == 2 ? 1 : axes.Length); i++)
        {
            int other = axes.Length > 1 ? axes[(i + 1) % axes.Length] : -1;
            if (Measure(axes[i], 1, other, 1) is var level && (level.Sigma < finest.Sigma || double.IsNaN(finest.Sigma)))
                (along, across, finest) = (axes[i], other, level);
        }

        FinestSigma = across < 0 ? double.NaN : finest.Sigma;
        Level second = double.IsNaN(finest.Sigma) ? finest : Measure(along, 2, across, 2);
        IsSuspected = second.Sigma > Levelled * finest.Sigma
            && (second.Unevenness < MostUnevenToGoOn || Power(finest, second, 2) > SteepStart);
        if (!IsSuspected || Plateau(along, across, finest, second) is not (var lag, var sigma)
            || sigma < LeastGrowth * finest.Sigma)
            return;

        double variance = stencils.Contrasts().Average(distance => distance * distance) / 2;
        IsAllGrain = stencils.Manifold.Dimension * sigma * sigma > LargestShare * variance;
        if (IsAllGrain)
            return;
        foreach (int axis in axes)
            Widths[axis] = FitWidth(axis, axis == along ? across : along, lag, sigma);

        // Long stencils often cross an edge. Leaving those out sooner would have made texture look even.
        stencils.CutAtJumps();
        Sigma = Math.Max(LeastWithoutEdges * sigma, double.MinNumber(sigma, Measure(along, lag, across, lag).Sigma));
    }

    /// <summary>The σ that lag 1 shows in a plane, or NaN. It is right for white noise, and sees little texture.</summary>
    public double FinestSigma { get; }

    /// <summary>Whether short lags hint at correlation, so that larger blocks are worth reading.</summary>
    public bool IsSuspected { get; }

    /// <summary>Whether the image holds little but what might be correlated noise. It is taken for texture.</summary>
    public bool IsAllGrain { get; }

    /// <summary>That of correlated noise, or null if none was found.</summary>
    public double? Sigma { get; }

    /// <summary>For each axis, the deviation in voxels of a Gaussian filter that makes such noise from white.</summary>
    public double[] Widths { get; } = new double[3];

    private (int Lag, double Sigma)? Plateau(int along, int across, Level before, Level here)
    {
        int lag = 2;
        for (; lag < LongestLag; lag++)
        {
            Level next = Measure(along, lag + 1, across, lag + 1);
            if (here.IsEven && next.Sigma < Levelled * here.Sigma)
                return (lag, here.Sigma);
            if (!(next.Unevenness < (here.IsEven ? MostUneven : MostUnevenToGoOn) || Power(here, next, lag + 1) > SteepStart))
                break;
            (before, here) = (here, next);
        }

        return here.IsEven && Power(before, here, lag) < SteepestEnd ? (lag, here.Sigma) : null;
    }

    /// <summary>The power of the lag with which σ grew in the step to this lag.</summary>
    private static double Power(Level before, Level after, int lag) =>
        Math.Log(after.Sigma / before.Sigma) / Math.Log(lag / (lag - 1.0));

    /// <summary>
    /// Least squares on the share of σ² that a second difference sees at lag h: 1 − 4ρ(h)/3 + ρ(2h)/3.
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
            double Rho(int lag) => Enumerable.Range(0, Math.Max(0, kernel.Length - lag)).Sum(i => kernel[i] * kernel[i + lag]);
            for (int lag = 1; lag < longest && !double.IsNaN(seen[lag - 1]); lag++)
                misfit += Math.Pow(1 - (4 * Rho(lag) - Rho(2 * lag)) / 3 - seen[lag - 1], 2);
            if (misfit < leastMisfit)
                (best, leastMisfit) = (tenths / 10.0, misfit);
        }

        return best;
    }

    /// <summary>
    /// The second difference along an axis is log(a) + log(b) at the voxel between them. That across takes these
    /// vectors as they are: neighbours' tangent spaces are nearly the same. Each multiplies σ by √6.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Level Measure(int along, int lag, int across, int lagAcross)
    {
        int[][] rows = stencils.Rows(along, 3, lag);
        double[] centres = stencils.Points(rows[1]);
        double[] back = stencils.Geometry.Logs(centres, stencils.Points(rows[0]));
        double[] forth = stencils.Geometry.Logs(centres, stencils.Points(rows[2]));
        (int width, int found) = (back.Length / Math.Max(1, rows[1].Length), 0);
        var starts = new int[stencils.Places.Length];
        Array.Fill(starts, -1);
        for (int row = 0; row < rows[1].Length; row++)
            starts[rows[1][row]] = row * width;

        int[][] groups = across < 0 ? [rows[1]] : stencils.Rows(across, 3, lagAcross);
        double[] weights = across < 0 ? [1 / Math.Sqrt(6)] : [1.0 / 6, -2.0 / 6, 1.0 / 6];
        var lengths = new double[groups[0].Length];
        for (int group = 0; group < lengths.Length; group++)
        {
            double squares = 0;
            for (int k = 0; k < width; k++)
            {
                double sum = 0;
                for (int i = 0; i < weights.Length; i++)
                {
                    int start = starts[groups[i][group]];
                    sum += start < 0 ? double.NaN : weights[i] * (back[start + k] + forth[start + k]);
                }

                squares += sum * sum;
            }

            if (width > 0 && !double.IsNaN(squares))
                lengths[found++] = Math.Sqrt(squares);
        }

        if (found < FewestDifferences)
            return Level.Unknown;
        double low = Quantiles.Sigma(lengths.AsSpan(0, found), 0.3, stencils.Manifold.Dimension);
        return new Level(low, Quantiles.Sigma(lengths.AsSpan(0, found), 0.75, stencils.Manifold.Dimension) / low);
    }

    /// <summary>σ by the small differences, and how many times larger the large ones make it.</summary>
    private sealed record Level(double Sigma, double Unevenness)
    {
        public static Level Unknown { get; } = new(double.NaN, double.NaN);

        public bool IsEven => Unevenness is > LeastUneven and < MostUneven;
    }
}
