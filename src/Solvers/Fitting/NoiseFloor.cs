using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Lanes256;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// Takes the bias of weak signals off their logarithms, for a block of voxels. The bias depends on the true amplitude,
/// so a fit calls <see cref="Correct"/> a few times, each with the amplitudes that it last predicted.
/// </summary>
/// <param name="space">The fit's workspace.</param>
/// <param name="images">The number of rows in the blocks that hold one for each image.</param>
/// <param name="sigma">Each voxel's noise.</param>
/// <param name="isRician">Whether the images are magnitudes, and not real parts.</param>
internal sealed class NoiseFloor(Workspace<Wide> space, int images, Block<Wide> sigma, bool isRician)
{
    /// <summary>
    /// The range of a voxel's typical weighted signal, over σ, in which the correction fades in. Pure noise has 1.06.
    /// There the signals say only that diffusion is fast, and correcting them would turn noise into anisotropy.
    /// </summary>
    private const double NoCorrection = 1.2, FullCorrection = 2.2;

    private readonly Block<Wide> floors = space.Block(images), decays = space.Block(images);

    /// <summary>For each image, the factor by which the corrections so far have enlarged its noise.</summary>
    public Block<Wide> Amplification { get; } = space.Block(images);

    /// <summary>The share of the correction that a voxel gets.</summary>
    [MethodImpl(Jit.Inline)]
    public static Wide Share(Wide signalToNoise) =>
        Wide.Min(1, Wide.Max(0, (signalToNoise - NoCorrection) * (1 / (FullCorrection - NoCorrection))));

    /// <summary>The variance of the logarithm of a signal with the amplitude A, from (A/σ)².</summary>
    /// <remarks>It is σ²/A² for strong signals, and that of Rayleigh's distribution, π²/24, for none.</remarks>
    [MethodImpl(Jit.Inline)]
    public static Wide VarianceOfLog(Wide square) => 1 / (square + 2.4 / Wide.Fma(square * Wide.Sqrt(square), 0.7, 1));

    /// <summary>Sets the bias: what must be subtracted from each logarithm. Missing signals get a finite one.</summary>
    public void Correct(Block<Wide> signals, Block<Wide> amplitudes, Block<Wide> bias)
    {
        if (isRician)
            CorrectMagnitudes(amplitudes, bias);
        else
            CorrectRealParts(signals, amplitudes, bias);
    }

    /// <summary>A signal far below the noise has no useful logarithm, and is raised to this.</summary>
    [MethodImpl(Jit.Inline)]
    public static Wide LeastSignal(Wide sigma) => sigma * 0.25;

    /// <summary>
    /// A Rician magnitude has E[ln S] = ln A + E₁(t)/2, with t = A²/2σ². Here E₁(t) ≈ e⁻ᵗ·ln(1 + g/t), where g runs
    /// from e^(−γ) at t = 0 to 1. That is exact at both ends, and within 3 % between. Its slope in ln A is −e⁻ᵗ.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void CorrectMagnitudes(Block<Wide> amplitudes, Block<Wide> bias)
    {
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            Wide scale = 0.5 / (sigma[b] * sigma[b]);
            for (int k = 0; k < images; k++)
            {
                Wide t = Wide.Min(100, Wide.Max(1e-3, amplitudes[k, b] * amplitudes[k, b] * scale));
                floors[k, b] = 1 + Wide.Fma(t, 1.6, 0.5615) / (Wide.Fma(t, 1.6, 1) * t);
                decays[k, b] = -t;
            }
        }

        Elementary.Log(floors);
        Elementary.Exp(decays);
        for (int i = 0; i < bias.Length; i++)
        {
            bias[i] = 0.5 * floors[i] * decays[i];
            Amplification[i] = Wide.Fma(Amplification[i], decays[i], 1);
        }
    }

    /// <summary>
    /// Under Gaussian noise S itself is unbiased. So ln S is replaced by ln A + (S − A)/A, which makes the fit a
    /// Gauss–Newton step on the signals. The divisor is at least σ/2, so that a step stays short where A vanishes.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void CorrectRealParts(Block<Wide> signals, Block<Wide> amplitudes, Block<Wide> bias)
    {
        for (int b = 0; b < Block<Wide>.Bundles; b++)
        {
            for (int k = 0; k < images; k++)
            {
                Wide predicted = amplitudes[k, b], isThere = Wide.Equal(signals[k, b], signals[k, b]);
                Wide signal = Wide.Select(isThere, signals[k, b], predicted);
                Wide step = (signal - predicted) / Wide.Max(predicted, 0.5 * sigma[b]);
                floors[k, b] = Wide.Min(1e40, Wide.Max(LeastSignal(sigma[b]), signal)) / predicted;
                decays[k, b] = Wide.Min(4, Wide.Max(-4, step));
            }
        }

        Elementary.Log(floors);
        for (int i = 0; i < bias.Length; i++)
            bias[i] = floors[i] - decays[i];
    }
}
