using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

/// <summary>Short names for the two hints that kernels give the compiler.</summary>
internal static class Jit
{
    /// <summary>A formula that becomes part of the loop that calls it.</summary>
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// A hot loop: optimised for this processor from its first call, and compiled on its own,
    /// because the compiler stops inlining lane operations once a method holds a few hundred.
    /// </summary>
    public const MethodImplOptions Kernel = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
}
