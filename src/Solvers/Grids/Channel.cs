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
}
