using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Algorithms;

/// <summary>The formulas of the dual step, for edges and for all other terms.</summary>
internal static class DualAscent
{
    /// <summary>
    /// Under the curvature −h², a logarithm of length d answers its two ends (hd·coth hd + hd/sinh hd)/2 times as strongly
    /// as in flat space. With the full σ, its dual would never settle. 1 + growth·d² is about that, or more.
    /// </summary>
    public static double Growth(double hyperbolicity) => hyperbolicity * hyperbolicity / 10;

    /// <summary>y = p + step·r in one bundle of voxels. Returns the squares with ‖y‖² added.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Of<T>(Block<T> p, Block<T> r, T step, Block<T> y, nint bundle, nint length, T squares)
        where T : unmanaged, ILanes<T>
    {
        for (nint i = bundle; i < length; i += Block<T>.Bundles)
        {
            T ascent = y[i] = T.Fma(r[i], step, p[i]);
            squares = T.Fma(ascent, ascent, squares);
        }

        return squares;
    }

    /// <summary>Moves p on to p + ρ·(q − p), and returns 2q − p.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Relax<T>(ref T p, T q, T rho) where T : unmanaged, ILanes<T>
    {
        T change = q - p;
        p = T.Fma(change, rho, p);
        return q + change;
    }
}
