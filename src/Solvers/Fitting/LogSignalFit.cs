using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using static Tessera.Solvers.Fitting.LogSignalDesign;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// Fits a <see cref="LogSignalDesign"/> to a block of voxels. A signal that is NaN is left out. An unweighted fit
/// predicts the amplitudes A, and the weights are 1/(σ²/A² + m²). Weights from the weighted fit itself would run away
/// on real tissue, where a weak signal lowers its own weight. Two biases are taken off the logarithms: that of the
/// <see cref="NoiseFloor{T}"/>, and the one that weights have if they share the signal's noise. The weighted fit is
/// solved for its step from the unweighted one, so its rounding is relative to the noise and not to the signal.
/// Each thread needs an instance of its own.
/// </summary>
internal sealed class LogSignalFit<T> where T : unmanaged, ILanes<T>
{
    /// <summary>m: the share by which real signals miss the tensor model, however strong they are.</summary>
    private const double Misfit = 0.04;

    /// <summary>The share by which they may miss it without being outliers, as where fibres cross.</summary>
    private const double TolerableMisfit = 0.06;

    /// <summary>A signal of more leverage than this is not checked by the others.</summary>
    private const double MostLeverage = 0.9;

    /// <summary>With all signals the unweighted pivots are 1. A pivot below this is only rounding.</summary>
    private const double LeastPivot = 1e-5;

    private const int FloorSteps = 3;

    private readonly LogSignalDesign design;
    private readonly SignalNoise noise;
    private readonly NoiseFloor<T> floor;
    private readonly NormalEquations<T> equations;
    private readonly Block<T> row, ridge, quadratic, unweighted, step, uncorrected, correctedShare, isSingular;

    /// <summary>
    /// One row per image. The logarithms become their distances from the unweighted fit's predictions.
    /// </summary>
    private readonly Block<T> logs, predictions, weights, evenLeverages, leverages, scratch;

    private int bundles;

    /// <param name="design">The model.</param>
    /// <param name="noise">The kind of noise. Its level is taken from <see cref="Sigma"/>.</param>
    /// <param name="space">Gives the blocks.</param>
    public LogSignalFit(LogSignalDesign design, SignalNoise noise, Workspace<T> space)
    {
        (this.design, this.noise, equations) = (design, noise, new NormalEquations<T>(space, Unknowns));
        (row, unweighted, step) = (space.Block(Unknowns), space.Block(Unknowns), space.Block(Unknowns));
        (uncorrected, quadratic) = (space.Block(Unknowns), space.Block(equations.Matrix.Rows));
        (ridge, correctedShare, isSingular, Sigma) = (space.Block(), space.Block(), space.Block(), space.Block());
        (Present, Worst, Surprise, MeanSquare) = (space.Block(), space.Block(), space.Block(), space.Block());
        (Estimate, Variances, LargestUncertainty) = (space.Block(Unknowns), space.Block(2), space.Block());
        ridge.Fill(1e-9);
        floor = new NoiseFloor<T>(space, design.Images, Sigma, noise.HasFloor);

        Block<T> PerImage() => space.Block(design.Images);
        (Signals, Amplitudes, logs, predictions) = (PerImage(), PerImage(), PerImage(), PerImage());
        (weights, leverages, scratch) = (PerImage(), PerImage(), PerImage());

        // The leverages of an unweighted fit are not needed once there are residuals, so one block holds both.
        // A block fewer spares the cache.
        Residuals = evenLeverages = PerImage();
    }

    /// <summary>The input, in a unit near its typical size.</summary>
    public Block<T> Signals { get; }

    /// <summary>The other input: each voxel's noise. If the typical one is 0, this must be 0 too.</summary>
    public Block<T> Sigma { get; }

    /// <summary>The signals that the fit predicts without noise.</summary>
    public Block<T> Amplitudes { get; }

    /// <summary>Each signal's error, scaled to have the deviation σ; NaN where the others do not check it.</summary>
    public Block<T> Residuals { get; }

    /// <summary>The mean square of those residuals that are not NaN.</summary>
    public Block<T> MeanSquare { get; }

    /// <summary>The number of signals that are not NaN.</summary>
    public Block<T> Present { get; }

    /// <summary>The largest error, in units of what noise and misfit explain.</summary>
    public Block<T> Surprise { get; }

    /// <summary>The number of the image that has it.</summary>
    public Block<T> Worst { get; }

    /// <summary>After <see cref="Finish"/>: xx, xy, xz, yy, yz and zz, each times the largest b, and S₀.</summary>
    public Block<T> Estimate { get; }

    /// <summary>
    /// The variance of the tensor's size, and the mean variance of its anisotropic coordinates. If the noise is not
    /// known, they are those for σ = 1.
    /// </summary>
    public Block<T> Variances { get; }

    /// <summary>The largest diagonal entry of (XᵀWX)⁻¹. It is NaN if the signals do not determine the fit.</summary>
    public Block<T> LargestUncertainty { get; }

    /// <summary>
    /// Fits the first voxels of the block. The lanes up to the end of a vector must hold signals too.
    /// </summary>
    public void Run(int voxels)
    {
        bundles = (voxels + T.Count - 1) / T.Count;
        FitUnweighted(lacksSignals: TakeLogarithms());
        Weigh();
        Factor(leverages);
        RemoveBiasOfWeights();
        Solve();
        uncorrected.CopyFrom(step);
        for (int i = 0; noise.Sigma > 0 && i < FloorSteps; i++)
        {
            floor.Correct(Signals, Amplitudes, scratch, bundles, isFirst: i == 0);
            WeighCorrected();
            Solve();
        }

        MeasureResiduals();
    }

    /// <summary>
    /// After <see cref="Run"/>, finds the <see cref="Estimate"/> and its <see cref="Variances"/>. A coordinate cᵀθ of
    /// the estimate is Σ wₖ·(uᵀxₖ)·ln Sₖ with u = (XᵀWX)⁻¹c, and the signals are independent.
    /// </summary>
    public void Finish()
    {
        FadeCorrection();
        for (int i = 0; i < Unknowns; i++)
        {
            Combine(design.ToUnknowns[i], step, Estimate.Slice(i));
            Load(design.ToUnknowns[i]);
            equations.Whiten(row);
            KeepLargestUncertainty(isFirst: i == 0);
        }

        Elementary.Exp(Estimate.Slice(Unknowns - 1));
        Variances.Fill(0);
        WeighVariances();
        for (int dimension = 0; dimension < TensorBasis.Dimensions; dimension++)
        {
            Load(design.ToCoordinates[dimension]);
            equations.SolveFactored(row);
            design.Basis.Multiply(row, scratch, bundles);
            double share = dimension == 0 ? 1 : 1.0 / TensorBasis.AnisotropicDimensions;
            AddVariance(Variances.Slice(Math.Min(dimension, 1)), share);
        }
    }

    private static void Combine(double[] factors, Block<T> coefficients, Block<T> sum)
    {
        sum.Fill(0);
        for (int i = 0; i < Unknowns; i++)
            sum.Add(coefficients.Slice(i), factors[i]);
    }

    private void Load(double[] entries)
    {
        for (int i = 0; i < Unknowns; i++)
            row.Slice(i).Fill(entries[i]);
    }

    /// <summary>
    /// Signals too weak to have a useful logarithm are raised. All that are there get weight 1. Returns whether any
    /// is missing.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private bool TakeLogarithms()
    {
        (Block<T> signals, Block<T> y, Block<T> w, bool lacksSignals) = (Signals, logs, weights, false);
        for (nint b = 0, end = signals.Length; b < bundles; b++)
        {
            T largest = 1 / SignalRange.Largest, count = 0;
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T isThere = T.Equal(signals[i], signals[i]);
                T signal = T.Min(SignalRange.Largest, T.Max(-SignalRange.Largest, isThere & signals[i]));
                signals[i] = T.Select(isThere, signal, signals[i]);
                largest = T.Max(largest, y[i] = signal);
                count += w[i] = isThere & 1;
            }

            T least = noise.Sigma > 0 ? NoiseFloor<T>.LeastSignal(Sigma[b]) : largest * 1e-4;
            for (nint i = b; i < end; i += Block<T>.Bundles)
                y[i] = w[i] * Elementary.Log(T.Max(least, y[i]));
            Present[b] = count;
            lacksSignals |= T.Any(T.Less(count, design.Images));
        }

        return lacksSignals;
    }

    /// <summary>Only voxels that lack a signal need normal equations. The others keep their bits beside them.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FitUnweighted(bool lacksSignals)
    {
        design.Basis.TransposeMultiply(logs, unweighted, bundles);
        if (lacksSignals)
        {
            Factor(evenLeverages);
            step.CopyFrom(unweighted);
            equations.SolveFactored(step);
        }

        (Block<T> h, double[] ofAll) = (evenLeverages, design.Leverages);
        for (nint b = 0; b < bundles; b++)
        {
            T lacks = T.Less(Present[b], design.Images), singular = T.Less(Present[b], Unknowns);
            for (int i = 0; i < Unknowns && lacksSignals; i++)
            {
                unweighted[i, b] = T.Select(lacks, step[i, b], unweighted[i, b]);
                singular |= lacks & T.Less(1 / Math.Sqrt(LeastPivot), equations.InverseRootOfPivot(i)[b]);
            }

            isSingular[b] = singular;
            for (int k = 0; k < ofAll.Length; k++)
                h[k, b] = T.Select(lacks, h[k, b], ofAll[k]);
        }

        design.Basis.Multiply(unweighted, predictions, bundles);
    }

    /// <summary>Factors QᵀWQ, and finds each signal's qᵀ(QᵀWQ)⁻¹q. That times its weight is its leverage.</summary>
    private void Factor(Block<T> perWeight)
    {
        equations.Clear();
        design.Products.TransposeMultiply(weights, equations.Matrix, bundles);
        equations.Factor(ridge);
        for (int i = 0, first = 0; i < Unknowns; first += ++i)
        {
            row.Fill(0);
            row.Slice(i).Fill(1);
            equations.SolveFactored(row);
            quadratic.Slice(first, i).SetTo(row, 2);
            quadratic.Slice(first + i).CopyFrom(row.Slice(i));
        }

        design.Products.Multiply(quadratic, perWeight, bundles);
    }

    /// <summary>Finds the weights, and leaves v = σ²/A² in the scratch block.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Weigh()
    {
        (Block<T> p, Block<T> y, Block<T> w, Block<T> v) = (predictions, logs, weights, scratch);
        for (nint b = 0, end = p.Length; b < bundles; b++)
        {
            T sigma = Sigma[b];
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T relative = sigma * SignalRange.Amplitude(-p[i]);
                y[i] -= p[i];
                w[i] /= (v[i] = relative * relative) + Misfit * Misfit;
            }
        }
    }

    /// <summary>
    /// With leverages h⁰ unweighted and h weighted, and v = σ²/A², the weights act to second order in the noise like
    /// adding 2·(h⁰ − h)·v to each logarithm. The factor w·v is the share of the weight that follows A. Near the
    /// floor, v is held down. The weighted logarithms are left in the scratch block.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void RemoveBiasOfWeights()
    {
        (Block<T> y, Block<T> w, Block<T> even, Block<T> h) = (logs, weights, evenLeverages, leverages);
        Block<T> passed = scratch;
        for (nint b = 0, end = y.Length; b < bundles; b++)
        {
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T v = passed[i];
                y[i] -= 2 * (even[i] - (h[i] *= w[i])) * (w[i] * v) * (v / T.Fma(v, 12, 1));
                passed[i] = w[i] * y[i];
            }
        }
    }

    /// <summary>Turns the floor's biases in the scratch block into the weighted logarithms without them.</summary>
    [MethodImpl(Jit.Kernel)]
    private void WeighCorrected()
    {
        (Block<T> y, Block<T> w, Block<T> passed) = (logs, weights, scratch);
        for (nint first = 0, end = y.Length; first < end; first += Block<T>.Bundles)
        {
            for (nint i = first, last = first + bundles; i < last; i++)
                passed[i] = w[i] * (y[i] - passed[i]);
        }
    }

    /// <summary>From the weighted logarithms in the scratch block, finds the step and its amplitudes.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Solve()
    {
        (Block<T> a, Block<T> p) = (Amplitudes, predictions);
        step.Fill(0);
        design.Basis.TransposeMultiply(scratch, step, bundles);
        equations.SolveFactored(step);
        design.Basis.Multiply(step, a, bundles);
        for (nint first = 0, end = a.Length; first < end; first += Block<T>.Bundles)
        {
            for (nint i = first, last = first + bundles; i < last; i++)
                a[i] = SignalRange.Amplitude(a[i] + p[i]);
        }
    }

    /// <summary>A magnitude has about the mean √(A² + σ²) and the variance σ²·(A² + 0.7σ²)/(A² + 1.6σ²).</summary>
    [MethodImpl(Jit.Kernel)]
    private void MeasureResiduals()
    {
        (Block<T> signals, Block<T> a, Block<T> h, Block<T> residuals) = (Signals, Amplitudes, leverages, Residuals);
        for (nint b = 0, end = a.Length; b < bundles; b++)
        {
            T variance = Sigma[b] * Sigma[b], lift = noise.HasFloor ? variance : 0;
            T image = 0, worst = 0, largest = 0, squares = 0, count = 0;
            for (nint i = b; i < end; i += Block<T>.Bundles, image += 1)
            {
                T square = a[i] * a[i], error = (signals[i] - T.Sqrt(square + lift)) / T.Sqrt(1 - h[i]);
                T isChecked = T.Less(h[i], MostLeverage) & T.Equal(error, error);
                T residual = error * T.Sqrt(T.Fma(lift, 1.6, square) / T.Fma(lift, 0.7, square));
                T surprise = isChecked & (error * error / T.Fma(square, TolerableMisfit * TolerableMisfit, variance));
                residuals[i] = T.Select(isChecked, residual, double.NaN);
                squares += isChecked & (residual * residual);
                count += isChecked & 1;
                worst = T.Select(T.Less(largest, surprise), image, worst);
                largest = T.Max(largest, surprise);
            }

            (Worst[b], Surprise[b], MeanSquare[b]) = (worst, T.Sqrt(largest), squares / count);
        }
    }

    /// <summary>
    /// Goes back towards the uncorrected step in voxels whose weighted signals lie in the floor, and then replaces the
    /// step by the coefficients that it leads to.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void FadeCorrection()
    {
        step.Add(uncorrected, -1);
        uncorrected.Add(unweighted);
        Combine(design.TypicalRow, uncorrected, correctedShare);
        Elementary.Exp(correctedShare);
        for (nint b = 0; b < Block<T>.Bundles; b++)
            correctedShare[b] = noise.Sigma > 0 ? NoiseFloor<T>.Share(correctedShare[b] / Sigma[b]) : 0;
        step.Scale(correctedShare);
        step.Add(uncorrected);
    }

    [MethodImpl(Jit.Kernel)]
    private void KeepLargestUncertainty(bool isFirst)
    {
        for (int b = 0; b < bundles; b++)
        {
            T own = row.Dot(row, b), largest = isFirst ? own : T.Max(LargestUncertainty[b], own);
            LargestUncertainty[b] = T.Select(isSingular[b], double.NaN, largest);
        }
    }

    /// <summary>Replaces each weight w by the variance of w·ln S, as the floor's correction has enlarged it.</summary>
    [MethodImpl(Jit.Kernel)]
    private void WeighVariances()
    {
        (Block<T> a, Block<T> w, Block<T> gain, bool isKnown) =
            (Amplitudes, weights, floor.Amplification, noise.Sigma > 0);
        for (nint b = 0, end = a.Length; b < bundles; b++)
        {
            T perSigma = isKnown ? 1 / Sigma[b] : 1, share = correctedShare[b];
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T ratio = a[i] * perSigma, factor = w[i] * T.Fma(gain[i] - 1, share, 1);
                w[i] = factor * factor * (isKnown ? NoiseFloor<T>.VarianceOfLog(ratio) : 1 / (ratio * ratio));
            }
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AddVariance(Block<T> sums, double share)
    {
        (Block<T> influences, Block<T> variances) = (scratch, weights);
        for (nint b = 0, end = variances.Length; b < bundles; b++)
        {
            T sum = 0;
            for (nint i = b; i < end; i += Block<T>.Bundles)
                sum = T.Fma(influences[i] * influences[i], variances[i], sum);
            sums[b] = T.Fma(sum, share, sums[b]);
        }
    }
}
