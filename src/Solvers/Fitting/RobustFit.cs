using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// A <see cref="LogSignalFit"/> that sets aside each voxel's worst signal and fits again, until none stands out.
/// </summary>
internal sealed class RobustFit
{
    /// <summary>
    /// A result is xx, xy, xz, yy, yz, zz and S₀. Then come the deviation of the tensor's size and that of an
    /// anisotropic coordinate, which are NaN if the fit has failed, and last the voxel's σ.
    /// </summary>
    public const int Width = 10, S0 = 6, SizeDeviation = 7, Deviation = 8, Sigma = 9;

    /// <summary>In deviations. A fit that is left with such an error has failed.</summary>
    private const double Wild = 15;

    /// <summary>With fewer signals, any of them could be the wrong one.</summary>
    private const int FewestToChoose = LogSignalFit.Unknowns + 3;

    /// <summary>An unknown that is less certain than this, in units of 1/b, is not determined by the signals.</summary>
    private const double Undetermined = 10;

    /// <summary>
    /// A voxel's variance is the mean of its own squared residuals and the smooth map's σ², which counts as this many
    /// degrees of freedom. So a voxel that pulsation or motion has disturbed counts less.
    /// </summary>
    private const double WeightOfMap = 10;

    private readonly double[][] design;
    private readonly double largestB;

    /// <param name="gradients">√b times the direction, for each image.</param>
    /// <param name="noise">Of the images.</param>
    public RobustFit(IReadOnlyList<double[]> gradients, SignalNoise noise)
    {
        largestB = gradients.Max(g => g.Sum(part => part * part));
        design = [.. gradients.Select(g => TensorFit.DesignRow([.. g.Select(part => part / Math.Sqrt(largestB))]))];
        Noise = noise;
    }

    public SignalNoise Noise { get; }

    /// <summary>Whether each voxel's σ is taken as it is given, whatever its residuals say.</summary>
    public bool TrustsSigma { get; init; }

    /// <summary>Fits voxel after voxel. Signals that are NaN are missing; outliers are replaced by NaN.</summary>
    /// <param name="signals">All images of one voxel, and then those of the next.</param>
    /// <param name="sigmas">Each voxel's noise. If it is empty, all have the typical noise.</param>
    [MethodImpl(Jit.Kernel)]
    public double[] Run(double[] signals, double[] sigmas)
    {
        int images = design.Length;
        var fit = new LogSignalFit(design, Noise);
        var results = new double[signals.Length / images * Width];
        var open = new Queue<int>(Enumerable.Range(0, signals.Length / images));
        var voxels = new int[Block.Width];
        var gathered = new double[Block.Width * images];
        while (open.Count > 0)
        {
            int lanes = Math.Min(Block.Width, open.Count);
            for (int lane = 0; lane < lanes; lane++)
            {
                voxels[lane] = open.Dequeue();
                Array.Copy(signals, voxels[lane] * images, gathered, lane * images, images);
                fit.Sigma.Set(0, lane, sigmas.Length > 0 ? sigmas[voxels[lane]] : Noise.Sigma);
            }

            fit.Signals.Gather(gathered.AsSpan(0, lanes * images));
            fit.Run();
            fit.MeasureVariances();
            for (int lane = 0; lane < lanes; lane++)
            {
                Span<double> own = signals.AsSpan(voxels[lane] * images, images);
                if (!Settle(fit, lane, own, results.AsSpan(voxels[lane] * Width, Width)))
                    open.Enqueue(voxels[lane]);
            }
        }

        GC.KeepAlive(fit);
        return results;
    }

    /// <summary>
    /// Fits once under the typical noise, with no outliers set aside, and returns each signal's
    /// <see cref="LogSignalFit.Residuals"/>.
    /// </summary>
    public double[] Residuals(double[] signals) => PerSignal(signals, fit => fit.Residuals);

    /// <summary>Fits as <see cref="Residuals"/> does, and returns each signal's predicted amplitude.</summary>
    public double[] Amplitudes(double[] signals) => PerSignal(signals, fit => fit.Amplitudes);

    private double[] PerSignal(double[] signals, Func<LogSignalFit, Block<Lanes256>> part)
    {
        var fit = new LogSignalFit(design, Noise);
        var values = new double[signals.Length];
        for (int first = 0, most = Block.Width * design.Length; first < signals.Length; first += most)
        {
            int length = Math.Min(most, signals.Length - first);
            fit.Signals.Gather(signals.AsSpan(first, length));
            fit.Run();
            part(fit).Scatter(values.AsSpan(first, length));
        }

        GC.KeepAlive(fit);
        return values;
    }

    /// <summary>Takes a lane's result, or else strikes out its worst signal and returns false.</summary>
    [MethodImpl(Jit.Kernel)]
    private bool Settle(LogSignalFit fit, int lane, Span<double> signals, Span<double> result)
    {
        (int worst, double surprise, int present) = (0, 0, 0);
        (double squares, int residuals) = (0, 0);
        for (int k = 0; k < signals.Length; k++)
        {
            present += double.IsNaN(signals[k]) ? 0 : 1;
            double own = Math.Abs(fit.Surprises.Row(k)[lane]);
            if (own > surprise)
                (worst, surprise) = (k, own);
            if (fit.Residuals.Row(k)[lane] is var residual && double.IsFinite(residual))
                (squares, residuals) = (squares + residual * residual, residuals + 1);
        }

        if (surprise > OutlierBound(present) && present >= FewestToChoose && 2 * present > signals.Length + 2)
        {
            signals[worst] = double.NaN;
            return false;
        }

        for (int i = 0; i < 6; i++)
            result[i] = fit.Estimate.Row(i)[lane] / largestB;
        result[S0] = Math.Exp(fit.Estimate.Row(6)[lane]);

        double sigma = result[Sigma] = fit.Sigma.Row(0)[lane], freedom = present - LogSignalFit.Unknowns;
        double excess = TrustsSigma || sigma == 0 || residuals == 0
            ? 1
            : (WeightOfMap + freedom * squares / residuals / (sigma * sigma)) / (WeightOfMap + freedom);
        bool hasFailed = !(fit.LargestUncertainty.Row(0)[lane] < Undetermined * Undetermined) || surprise > Wild;
        for (int part = 0; part < 2; part++)
        {
            double deviation = Math.Sqrt(excess * fit.Variances.Row(part)[lane]) / largestB;
            result[SizeDeviation + part] = hasFailed ? double.NaN : deviation;
        }

        return true;
    }

    /// <summary>
    /// In deviations. With few signals to spare, the wrong one is easily blamed, and losing it costs more.
    /// </summary>
    private static double OutlierBound(int signals) => 4 + 14.0 / (signals - LogSignalFit.Unknowns);
}
