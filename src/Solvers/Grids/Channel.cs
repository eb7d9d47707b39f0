namespace Tessera.Solvers.Grids;

/// <summary>
/// The names of the arrays that a <see cref="Patch"/> may have beside its points. A channel holds the same count of
/// numbers for each known voxel. An algorithm that needs one declares it, and its tiles are then loaded with it.
/// </summary>
internal static class Channel
{
    /// <summary>A factor on the data term. Without this channel, every factor is 1.</summary>
    public const string Weights = "weights";

    /// <summary>
    /// Where tensors are fitted, S₀ and then the weighted signals. The voxel's point is only a start.
    /// </summary>
    public const string Signals = "signals";

    /// <summary>The noise that the user has given in a file. It need not be a positive number.</summary>
    public const string GivenNoise = "given noise";

    /// <summary>The deviation of the measurements' noise: a scan's signals, or else the tensors' anisotropy.</summary>
    public const string Noise = "noise";

    /// <summary>The deviation of a tensor's size, and that of each of its anisotropic coordinates.</summary>
    public const string Deviations = "deviations";

    /// <summary>1 for a voxel that came damaged or empty, and 0 for the others.</summary>
    public const string Repaired = "repaired";
}
