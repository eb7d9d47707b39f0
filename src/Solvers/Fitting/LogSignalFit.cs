using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Lanes256;

namespace Tessera.Solvers.Fitting;

/// <summary>The noise of a scan's images.</summary>
/// <param name="Sigma">Its typical deviation in the real and the imaginary part; 0 if it is not known.</param>
/// <param name="HasFloor">Whether the images are magnitudes, so that the noise is Rician.</param>
internal readonly record struct SignalNoise(double Sigma, bool HasFloor);

/// <summary>
/// Fits ln Sₖ = ln S₀ − gₖᵀDgₖ, with gₖ = √b times a direction, to a block of voxels. A signal that is NaN is left
/// out. An unweighted fit predicts the amplitudes A, and the weights are 1/(σ²/A² + m²). Weights from the weighted
/// fit itself would run away on real tissue, where a weak signal lowers its own weight. Two biases are taken off the
/// logarithms: that of the <see cref="NoiseFloor"/>, and the one that weights have if they share the signal's noise.
/// Each thread needs an instance of its own.
/// </summary>
internal sealed class LogSignalFit
{
    /// <summary>xx, xy, xz, yy, yz, zz and ln S₀.</summary>
    public const int Unknowns = 7;

    /// <summary>m: the share by which real signals miss the tensor model, however strong they are.</summary>
    private const double Misfit = 0.04;

    /// <summary>The share by which they may miss it without being outliers, as where fibres cross.</summary>
    private const double TolerableMisfit = 0.06;

    /// <summary>A signal of more leverage than this is not checked by the others.</summary>
    private const double MostLeverage = 0.9;

    /// <summary>An image counts as weighted if its b is more than this share of the largest.</summary>
    private const double LeastWeighting = 0.1;

    private const int FloorSteps = 3;

    private readonly Workspace<Wide> space = new();
    private readonly double[][] design;

    /// <summary>The mean design row of the weighted images.</summary>
    private readonly double[] typicalRow;

    private readonly SignalNoise noise;
    private readonly NoiseFloor floor;
    private readonly NormalEquations<Wide> equations;
    private readonly Block<Wide> row, ridge, uncorrected, correctedShare;

    /// <summary>One row per image.</summary>
    private readonly Block<Wide> logs, targets, weights, variances, evenLeverages, leverages, amplitudes;

    /// <param name="design">
    /// For each image, <see cref="TensorFit.DesignRow"/> with b as a share of the largest.
    /// </param>
    /// <param name="noise">The kind of noise. Its level is taken from <see cref="Sigma"/>.</param>
    public LogSignalFit(double[][] design, SignalNoise noise)
    {
        (this.design, this.noise) = (design, noise);
        double[][] weighted = Array.FindAll(design, x => x[0] + x[3] + x[5] < -LeastWeighting);
        typicalRow = [.. Enumerable.Range(0, Unknowns).Select(i => weighted.Average(x => x[i]))];
        equations = new NormalEquations<Wide>(space, Unknowns);
        (row, Estimate, uncorrected) = (space.Block(Unknowns), space.Block(Unknowns), space.Block(Unknowns));
        (ridge, correctedShare, Sigma, Variances) = (space.Block(), space.Block(), space.Block(), space.Block(2));
        LargestUncertainty = space.Block();
        ridge.Fill(1e-9);
        Sigma.Fill(noise.Sigma);
        floor = new NoiseFloor(space, design.Length, Sigma, noise.HasFloor);

        Block<Wide> PerImage() => space.Block(design.Length);
        (Signals, Residuals, Surprises) = (PerImage(), PerImage(), PerImage());
        (logs, targets, weights, variances) = (PerImage(), PerImage(), PerImage(), PerImage());
        (evenLeverages, leverages, amplitudes) = (PerImage(), PerImage(), PerImage());
    }

    /// <summary>The input.</summary>
    public Block<Wide> Signals { get; }

    /// <summary>Each voxel's noise, which starts as the typical one. If that is 0, it must stay 0.</summary>
    public Block<Wide> Sigma { get; }

    public Block<Wide> Estimate { get; }

    /// <summary>The signals that the fit predicts without noise.</summary>
    public Block<Wide> Amplitudes => amplitudes;

    /// <summary>
    /// The variance of the tensor's size, and the mean variance of its anisotropic coordinates. If the noise is not
    /// known, they are those for σ = 1.
    /// </summary>
    public Block<Wide> Variances { get; }

    /// <summary>
    /// The largest diagonal entry of (XᵀWX)⁻¹. Where the signals do not determine the fit, only the ridge bounds it.
    /// </summary>
    public Block<Wide> LargestUncertainty { get; }

    /// <summary>Each signal's error, scaled to have the deviation σ; NaN where the others do not check it.</summary>
    public Block<Wide> Residuals { get; }

    /// <summary>The same in units of what noise and misfit explain.</summary>
    public Block<Wide> Surprises { get; }

    public void Run()
    {
        TakeLogarithms();
        Factor(evenLeverages);
        Solve(logs);
        Weigh();
        Factor(leverages);
        RemoveBiasOfWeights();
        Solve(logs);
        uncorrected.CopyFrom(Estimate);
        floor.Amplification.Fill(1);
        for (int step = 0; noise.Sigma > 0 && step < FloorSteps; step++)
        {
            floor.Correct(Signals, amplitudes, targets);
            targets.Scale(-1);
            targets.Add(logs);
            Solve(targets);
        }

        MeasureResiduals();
        FadeCorrection();
        GC.KeepAlive(space);
    }

    /// <summary>
    /// After <see cref="Run"/>, finds the <see cref="Variances"/>. A coordinate cᵀθ of the estimate is Σ wₖ·(uᵀxₖ)·ln
    /// Sₖ with u = (XᵀWX)⁻¹c, and the signals are independent.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public void MeasureVariances()
    {
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            for (int k = 0; k < design.Length; k++)
            {
                Wide square = amplitudes[k, b] * amplitudes[k, b];
                Wide ofLog = noise.Sigma > 0 ? NoiseFloor.VarianceOfLog(square / (Sigma[b] * Sigma[b])) : 1 / square;
                Wide factor = weights[k, b] * Wide.Fma(floor.Amplification[k, b] - 1, correctedShare[b], 1);
                variances[k, b] = factor * factor * ofLog;
            }
        }

        Variances.Fill(0);
        LargestUncertainty.Fill(0);
        Span<double> entry = stackalloc double[Unknowns], coordinates = stackalloc double[TensorBasis.Dimensions];
        for (int dimension = 0; dimension < TensorBasis.Dimensions; dimension++)
        {
            for (int i = 0; i < Unknowns; i++)
            {
                entry.Clear();
                entry[i] = 1;
                TensorBasis.ToCoordinates(entry, coordinates);
                row.Slice(i).Fill(coordinates[dimension]);
            }

            equations.SolveFactored(row);
            double share = dimension == 0 ? 1 : 1.0 / TensorBasis.AnisotropicDimensions;
            AddVariance(Variances.Slice(Math.Min(dimension, 1)), share);
        }

        for (int i = 0; i < Unknowns; i++)
        {
            row.Fill(0);
            row.Slice(i).Fill(1);
            equations.Whiten(row);
            for (int b = 0; b < Block<Wide>.Bundles; b++)
                LargestUncertainty[b] = Wide.Max(LargestUncertainty[b], row.Dot(row, b));
        }

        GC.KeepAlive(space);
    }

    /// <summary>
    /// Signals too weak to have a useful logarithm are raised. All that are there get weight 1.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void TakeLogarithms()
    {
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            Wide largest = 1e-30;
            for (int k = 0; k < design.Length; k++)
            {
                Wide isThere = Wide.Equal(Signals[k, b], Signals[k, b]);
                (logs[k, b], weights[k, b]) = (isThere & Signals[k, b], isThere & 1);
                largest = Wide.Max(largest, logs[k, b]);
            }

            Wide least = noise.Sigma > 0 ? NoiseFloor.LeastSignal(Sigma[b]) : largest * 1e-4;
            for (int k = 0; k < design.Length; k++)
                logs[k, b] = Wide.Min(1e40, Wide.Max(least, logs[k, b]));
        }

        Elementary.Log(logs);
    }

    /// <summary>Factors XᵀWX, and finds each signal's leverage w·xᵀ(XᵀWX)⁻¹x.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Factor(Block<Wide> leverage)
    {
        equations.Clear();
        for (int k = 0; k < design.Length; k++)
        {
            LoadWeightedRow(k);
            equations.AddRow(row);
        }

        equations.Factor(ridge);
        for (int k = 0; k < design.Length; k++)
        {
            LoadWeightedRow(k);
            equations.Whiten(row);
            for (int b = 0; b < Block<Wide>.Bundles; b++)
                leverage[k, b] = row.Dot(row, b);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void LoadWeightedRow(int k)
    {
        double[] x = design[k];
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            Wide root = Wide.Sqrt(weights[k, b]);
            for (int i = 0; i < Unknowns; i++)
                row[i, b] = root * x[i];
        }
    }

    /// <summary>Leaves the estimate, and the amplitudes that it predicts.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Solve(Block<Wide> observed)
    {
        Block<Wide> estimate = Estimate;
        estimate.Fill(0);
        for (int k = 0; k < design.Length; k++)
        {
            double[] x = design[k];
            for (int b = 0; b < Block<Wide>.Bundles; b++)
            {
                Wide weighted = weights[k, b] * observed[k, b];
                for (int i = 0; i < Unknowns; i++)
                    estimate[i, b] = Wide.Fma(weighted, x[i], estimate[i, b]);
            }
        }

        equations.SolveFactored(estimate);
        for (int k = 0; k < design.Length; k++)
        {
            double[] x = design[k];
            for (int b = 0; b < Block<Wide>.Bundles; b++)
            {
                Wide exponent = 0;
                for (int i = 0; i < Unknowns; i++)
                    exponent = Wide.Fma(estimate[i, b], x[i], exponent);
                amplitudes[k, b] = Wide.Min(100, Wide.Max(-100, exponent));
            }
        }

        Elementary.Exp(amplitudes);
    }

    [MethodImpl(Jit.Kernel)]
    private void Weigh()
    {
        for (int i = 0; i < weights.Length; i++)
        {
            Wide relative = Sigma[i % Block<Wide>.Bundles] / amplitudes[i];
            variances[i] = relative * relative;
            weights[i] /= variances[i] + Misfit * Misfit;
        }
    }

    /// <summary>
    /// With leverages h⁰ unweighted and h weighted, and v = σ²/A², the weights act to second order in the noise like
    /// adding 2·(h⁰ − h)·v to each logarithm. The factor w·v is the share of the weight that follows A. Near the
    /// floor, v is held down.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void RemoveBiasOfWeights()
    {
        for (int i = 0; i < logs.Length; i++)
        {
            Wide v = variances[i];
            logs[i] -= 2 * (evenLeverages[i] - leverages[i]) * (weights[i] * v) * (v / Wide.Fma(v, 12, 1));
        }
    }

    /// <summary>Goes back towards the uncorrected estimate in voxels whose weighted signals lie in the floor.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FadeCorrection()
    {
        correctedShare.Fill(0);
        for (int i = 0; i < Unknowns; i++)
            correctedShare.Add(uncorrected.Slice(i), typicalRow[i]);
        Elementary.Exp(correctedShare);
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            correctedShare[b] = noise.Sigma > 0 ? NoiseFloor.Share(correctedShare[b] / Sigma[b]) : 0;
            for (int i = 0; i < Unknowns; i++)
                Estimate[i, b] = Wide.Fma(Estimate[i, b] - uncorrected[i, b], correctedShare[b], uncorrected[i, b]);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AddVariance(Block<Wide> sum, double share)
    {
        for (int k = 0; k < design.Length; k++)
        {
            double[] x = design[k];
            for (int b = 0; b < Block<Wide>.Bundles; b++)
            {
                Wide influence = 0;
                for (int i = 0; i < Unknowns; i++)
                    influence = Wide.Fma(row[i, b], x[i], influence);
                sum[b] = Wide.Fma(influence * influence, variances[k, b] * share, sum[b]);
            }
        }
    }

    /// <summary>A magnitude has about the mean √(A² + σ²) and the variance σ²·(A² + 0.7σ²)/(A² + 1.6σ²).</summary>
    [MethodImpl(Jit.Kernel)]
    private void MeasureResiduals()
    {
        for (int i = 0; i < Residuals.Length; i++)
        {
            Wide sigma = Sigma[i % Block<Wide>.Bundles], variance = sigma * sigma;
            (Wide square, Wide lift) = (amplitudes[i] * amplitudes[i], noise.HasFloor ? variance : 0);
            Wide error = Wide.Select(
                Wide.Less(leverages[i], MostLeverage), Signals[i] - Wide.Sqrt(square + lift), double.NaN);
            error /= Wide.Sqrt(1 - leverages[i]);
            Residuals[i] = error * Wide.Sqrt((square + 1.6 * lift) / (square + 0.7 * lift));
            Surprises[i] = error / Wide.Sqrt(Wide.Fma(square, TolerableMisfit * TolerableMisfit, variance));
        }
    }
}
