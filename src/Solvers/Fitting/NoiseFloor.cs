using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// Takes the bias of weak signals off their logarithms, for a block of voxels. The bias depends on the true amplitude,
/// so a fit calls <see cref="Correct"/> a few times, each with the amplitudes that it last predicted.
/// </summary>
internal sealed class NoiseFloor<T> where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// The range of a voxel's typical weighted signal, over σ, in which the correction fades in. Pure noise has 1.06.
    /// There the signals say only that diffusion is fast, and correcting them would turn noise into anisotropy.
    /// </summary>
    private const double NoCorrection = 1.2, FullCorrection = 2.2;

    private readonly Block<T> sigma;
    private readonly bool isRician;

    /// <param name="space">The fit's workspace.</param>
    /// <param name="images">The number of rows in the blocks that hold one for each image.</param>
    /// <param name="sigma">Each voxel's noise.</param>
    /// <param name="isRician">Whether the images are magnitudes, and not real parts.</param>
    public NoiseFloor(Workspace<T> space, int images, Block<T> sigma, bool isRician)
    {
        (this.sigma, this.isRician, Amplification) = (sigma, isRician, space.Block(images));
        Amplification.Fill(1);
    }

    /// <summary>For each image, the factor by which the corrections so far have enlarged its noise.</summary>
    public Block<T> Amplification { get; }

    /// <summary>The share of the correction that a voxel gets.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Share(T signalToNoise) =>
        T.Min(1, T.Max(0, (signalToNoise - NoCorrection) * (1 / (FullCorrection - NoCorrection))));

    /// <summary>The variance of the logarithm of a signal with the amplitude A, from A/σ.</summary>
    /// <remarks>It is σ²/A² for strong signals, and that of Rayleigh's distribution, π²/24, for none.</remarks>
    [MethodImpl(Jit.Inline)]
    public static T VarianceOfLog(T ratio) => 1 / T.Fma(ratio, ratio, 2.4 / T.Fma(ratio * ratio * ratio, 0.7, 1));

    /// <summary>
    /// Sets the bias in the first bundles: what must be subtracted from each logarithm. Missing signals get a finite
    /// one. The amplitudes are overwritten.
    /// </summary>
    public void Correct(Block<T> signals, Block<T> amplitudes, Block<T> bias, int bundles, bool isFirst)
    {
        if (isRician)
            CorrectMagnitudes(amplitudes, bias, bundles, isFirst);
        else
            CorrectRealParts(signals, amplitudes, bias, bundles);
    }

    /// <summary>A signal far below the noise has no useful logarithm, and is raised to this.</summary>
    [MethodImpl(Jit.Inline)]
    public static T LeastSignal(T sigma) => sigma * 0.25;

    /// <summary>
    /// A Rician magnitude has E[ln S] = ln A + E₁(t)/2, with t = A²/2σ². Here E₁(t) ≈ e⁻ᵗ·ln(1 + g/t), where g runs
    /// from e^(−γ) at t = 0 to 1. That is exact at both ends, and within 3 % between. Its slope in ln A is −e⁻ᵗ.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void CorrectMagnitudes(Block<T> amplitudes, Block<T> bias, int bundles, bool isFirst)
    {
        Block<T> gain = Amplification;
        for (nint b = 0, end = bias.Length; b < bundles; b++)
        {
            T scale = 0.5 / (sigma[b] * sigma[b]);
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T t = T.Min(30, T.Max(1e-3, amplitudes[i] * amplitudes[i] * scale)), decay = Elementary.Exp(-t);
                gain[i] = isFirst ? decay + 1 : T.Fma(gain[i], decay, 1);
                amplitudes[i] = 0.5 * decay;
                bias[i] = 1 + T.Fma(t, 1.6, 0.5615) / (T.Fma(t, 1.6, 1) * t);
            }

            for (nint i = b; i < end; i += Block<T>.Bundles)
                bias[i] = amplitudes[i] * Elementary.Log(bias[i]);
        }
    }

    /// <summary>
    /// Under Gaussian noise S itself is unbiased. So ln S is replaced by ln A + (S − A)/A, which makes the fit a
    /// Gauss–Newton step on the signals. The divisor is at least σ/2, so that a step stays short where A vanishes.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void CorrectRealParts(Block<T> signals, Block<T> amplitudes, Block<T> bias, int bundles)
    {
        for (nint b = 0, end = bias.Length; b < bundles; b++)
        {
            for (nint i = b; i < end; i += Block<T>.Bundles)
            {
                T predicted = amplitudes[i], signal = T.Select(T.Equal(signals[i], signals[i]), signals[i], predicted);
                T step = T.Min(4, T.Max(-4, (signal - predicted) / T.Max(predicted, 0.5 * sigma[b])));
                bias[i] = Elementary.Log(T.Max(LeastSignal(sigma[b]), signal) / predicted) - step;
            }
        }
    }
}
