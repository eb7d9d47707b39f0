namespace Tessera;

/// <summary>
/// Settings for <see cref="Denoiser"/>. Each is that of the command-line option with its name, and null means its
/// default.
/// </summary>
public sealed class DenoiseOptions
{
    /// <summary>
    /// plain, or dti for diffusion tensors. An array does not show what it holds, so the default and auto are plain.
    /// </summary>
    public string? Recipe { get; init; }

    /// <summary>The weight of the regulariser. By default it is chosen from the data.</summary>
    public double? Alpha { get; init; }

    /// <summary>The data term: l2, l1, huber, or an exponent.</summary>
    public string? Data { get; init; }

    /// <summary>
    /// tv, quadratic, huber, an exponent, tv2, tv+tv2, ic, tgv, mumford-shah, potts, wavelet-l1 or wavelet-l0.
    /// </summary>
    public string? Regularizer { get; init; }

    /// <summary>The voxel spacing along each axis of the grid.</summary>
    public IReadOnlyList<double>? Spacing { get; init; }

    /// <summary>The most iterations to take.</summary>
    public int? Iterations { get; init; }

    /// <summary>How close the energy is to come to its minimum, relatively.</summary>
    public double? Tolerance { get; init; }

    /// <summary>Compute threads; by default, one per core.</summary>
    public int? Threads { get; init; }
}
