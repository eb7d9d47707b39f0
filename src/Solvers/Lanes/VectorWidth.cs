using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

internal static class VectorWidth
{
    /// <summary>The widest vector, in bits, that this processor runs at full speed.</summary>
    public static int Best => Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;
}
