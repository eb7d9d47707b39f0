using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using static Tessera.Solvers.Fitting.LogSignalDesign;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// A <see cref="LogSignalFit{T}"/> that sets aside each voxel's worst signal and fits again, until none stands out.
/// Only the voxels that have an outlier are fitted again. Several threads may use it at once.
/// </summary>
/// <param name="design">The model.</param>
/// <param name="noise">The noise of the images.</param>
/// <param name="unit">
/// What the signals in rows have been divided by. Arrays of doubles are in the scan's own unit.
/// </param>
internal sealed class RobustFit(LogSignalDesign design, SignalNoise noise, double unit)
{
    /// <summary>
    /// A result is xx, xy, xz, yy, yz, zz and S₀. Then come the deviation of the tensor's size and that of an
    /// anisotropic coordinate, which are NaN if the fit has failed, and last the voxel's σ. S₀ and σ are in the unit of
    /// the rows, and so is the σ of 1 that the deviations assume if the noise is not known.
    /// </summary>
    public const int Width = 10, S0 = 6, SizeDeviation = 7, Deviation = 8, Sigma = 9;

    /// <summary>In deviations. A fit that is left with such an error has failed.</summary>
    private const double Wild = 15;

    /// <summary>With fewer signals, any of them could be the wrong one.</summary>
    private const int FewestToChoose = Unknowns + 3;

    /// <summary>An unknown that is less certain than this, in units of 1/b, is not determined by the signals.</summary>
    private const double Undetermined = 10;

    /// <summary>
    /// A voxel's variance is the mean of its own squared residuals and the smooth map's σ², which counts as this many
    /// degrees of freedom. So a voxel that pulsation or motion has disturbed counts less.
    /// </summary>
    private const double WeightOfMap = 10;

    private readonly ConcurrentStack<Fitter> idle = [];

    private enum Part
    {
        Residuals,
        Amplitudes,
        MeanSquare,
    }

    public LogSignalDesign Design => design;

    public SignalNoise Noise => noise;

    public double Unit => unit;

    /// <summary>Whether each voxel's σ is taken as it is given, whatever its residuals say.</summary>
    public bool TrustsSigma { get; init; }

    /// <summary>The width of the SIMD vectors, which changes the fit's speed and never its result.</summary>
    public int VectorBits { get; init; } = VectorWidth.Best;

    /// <summary>Fits each voxel. Signals that are NaN are missing; outliers are replaced by NaN.</summary>
    /// <param name="signals">A row for each image.</param>
    /// <param name="sigmas">Each voxel's noise. If it is empty, all have the typical noise.</param>
    /// <param name="results">Takes the results, one voxel after another.</param>
    /// <returns>The number of outliers in each image.</returns>
    public long[] Run(VoxelRows signals, double[] sigmas, Span<float> results)
    {
        Fitter fitter = Borrow();
        long[] outliers = fitter.Run(signals, sigmas, results);
        idle.Push(fitter);
        return outliers;
    }

    /// <summary>
    /// Fits once under the typical noise, with no outliers set aside, and returns each signal's
    /// <see cref="LogSignalFit{T}.Residuals"/>. Both arrays hold one voxel after another.
    /// </summary>
    public double[] Residuals(double[] signals) => PerSignal(signals, Part.Residuals);

    /// <summary>Fits as <see cref="Residuals"/> does, and returns each signal's predicted amplitude.</summary>
    public double[] Amplitudes(double[] signals) => PerSignal(signals, Part.Amplitudes);

    /// <summary>Fits as <see cref="Residuals"/> does, and returns the mean square of each voxel's, or NaN.</summary>
    public double[] MeanSquares(VoxelRows signals) => FitOnce(signals, Part.MeanSquare, unit * unit);

    /// <summary>
    /// In deviations. With few signals to spare, the wrong one is easily blamed, and losing it costs more.
    /// </summary>
    private static double OutlierBound(double signals) => 4 + 14 / (signals - Unknowns);

    private double[] PerSignal(double[] signals, Part part)
    {
        using var rows = VoxelRows.Of(signals, design.Images, 1 / unit);
        return FitOnce(rows, part, unit);
    }

    private double[] FitOnce(VoxelRows signals, Part part, double factor)
    {
        Fitter fitter = Borrow();
        double[] values = fitter.FitOnce(signals, part, factor);
        idle.Push(fitter);
        return values;
    }

    private Fitter Borrow() => idle.TryPop(out Fitter? fitter) ? fitter : VectorBits switch
    {
        512 => new Fitter<Singles512>(this),
        256 => new Fitter<Singles256>(this),
        _ => new Fitter<Singles128>(this),
    };

    /// <summary>The working memory of one thread.</summary>
    private abstract class Fitter
    {
        public abstract long[] Run(VoxelRows signals, double[] sigmas, Span<float> results);

        public abstract double[] FitOnce(VoxelRows signals, Part part, double factor);
    }

    private sealed class Fitter<T> : Fitter where T : unmanaged, ILanes<T>
    {
        private readonly Workspace<T> space = new();
        private readonly RobustFit owner;
        private readonly LogSignalFit<T> fit;

        public Fitter(RobustFit owner) => (this.owner, fit) = (owner, new(owner.Design, owner.Noise, space));

        public override long[] Run(VoxelRows signals, double[] sigmas, Span<float> results)
        {
            (int[] open, var outliers) = (InOrder(signals.Voxels), new long[signals.Rows]);
            for (int count = open.Length, again; count > 0; count = again)
            {
                again = 0;
                for (int first = 0; first < count; first += Block<T>.Width)
                {
                    Span<int> voxels = open.AsSpan(first, Math.Min(Block<T>.Width, count - first));
                    Load(signals, sigmas, voxels);
                    fit.Run(voxels.Length);
                    fit.Finish();
                    again += Settle(signals, voxels, results, outliers, open.AsSpan(again));
                }
            }

            return outliers;
        }

        [MethodImpl(Jit.Kernel)]
        public override double[] FitOnce(VoxelRows signals, Part part, double factor)
        {
            Block<T> found =
                part == Part.Residuals ? fit.Residuals : part == Part.Amplitudes ? fit.Amplitudes : fit.MeanSquare;
            (int[] voxels, var values) = (InOrder(signals.Voxels), new double[signals.Voxels * found.Rows]);
            for (int first = 0, next = 0; first < voxels.Length; first += Block<T>.Width)
            {
                int lanes = Math.Min(Block<T>.Width, voxels.Length - first);
                Load(signals, [], voxels.AsSpan(first, lanes));
                fit.Run(lanes);
                for (int lane = 0; lane < lanes; lane++)
                {
                    for (int row = 0; row < found.Rows; row++)
                        values[next++] = factor * found.Get(row, lane);
                }
            }

            return values;
        }

        private static int[] InOrder(int count) => [.. Enumerable.Range(0, count)];

        /// <summary>The last voxel is repeated up to the end of its vector.</summary>
        [MethodImpl(Jit.Kernel)]
        private unsafe void Load(VoxelRows signals, double[] sigmas, ReadOnlySpan<int> voxels)
        {
            (int lanes, double scale) = ((voxels.Length + T.Count - 1) / T.Count * T.Count, 1 / owner.Unit);
            int copied = voxels[^1] - voxels[0] == voxels.Length - 1 ? voxels.Length : 0;
            for (int k = 0; k < signals.Rows; k++)
            {
                Span<float> source = signals[k], target = new(fit.Signals.Slice(k).Address, lanes);
                source.Slice(voxels[0], copied).CopyTo(target);
                for (int lane = copied; lane < lanes; lane++)
                    target[lane] = source[voxels[Math.Min(lane, voxels.Length - 1)]];
            }

            for (int lane = 0; lane < lanes; lane++)
            {
                int voxel = voxels[Math.Min(lane, voxels.Length - 1)];
                fit.Sigma.Set(0, lane, scale * (sigmas.Length > 0 ? sigmas[voxel] : owner.Noise.Sigma));
            }
        }

        /// <summary>
        /// Takes each lane's result, or else strikes out its worst signal and lists the voxel to be fitted again.
        /// Returns the length of that list.
        /// </summary>
        [MethodImpl(Jit.Kernel)]
        private int Settle(VoxelRows signals, Span<int> voxels, Span<float> results, long[] outliers, Span<int> again)
        {
            (int listed, double perB) = (0, 1 / owner.Design.LargestB);
            for (int lane = 0; lane < voxels.Length; lane++)
            {
                (double present, double surprise) = (fit.Present.Get(0, lane), fit.Surprise.Get(0, lane));
                if (surprise > OutlierBound(present) && present >= FewestToChoose && 2 * present > signals.Rows + 2)
                {
                    int worst = (int)fit.Worst.Get(0, lane);
                    signals[worst][again[listed++] = voxels[lane]] = float.NaN;
                    outliers[worst]++;
                    continue;
                }

                Span<float> result = results.Slice(voxels[lane] * Width, Width);
                for (int i = 0; i <= S0; i++)
                    result[i] = (float)(fit.Estimate.Get(i, lane) * (i == S0 ? 1 : perB));
                (double sigma, double meanSquare) = (fit.Sigma.Get(0, lane), fit.MeanSquare.Get(0, lane));
                double freedom = present - Unknowns;
                double excess = owner.TrustsSigma || sigma == 0 || double.IsNaN(meanSquare)
                    ? 1
                    : (WeightOfMap + freedom * meanSquare / (sigma * sigma)) / (WeightOfMap + freedom);
                bool isSound = fit.LargestUncertainty.Get(0, lane) < Undetermined * Undetermined && surprise <= Wild;
                for (int part = 0; part < 2; part++)
                {
                    double deviation = Math.Sqrt(excess * fit.Variances.Get(part, lane)) * perB;
                    result[SizeDeviation + part] = isSound ? (float)deviation : float.NaN;
                }

                result[Sigma] = (float)sigma;
            }

            return listed;
        }
    }
}
