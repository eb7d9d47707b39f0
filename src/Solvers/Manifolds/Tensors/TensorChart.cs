using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>
/// The chart of <see cref="FactoredTensors{T}"/>, which needs no eigenvectors and no exponential. From L to K, let
/// B = L⁻¹K and M = B·Bᵀ. The logarithm is log M, and the transport is the rotation in B's polar decomposition.
/// </summary>
internal sealed class TensorChart<T>(Workspace<T> space) : Chart<T> where T : unmanaged, ILanes<T>
{
    /// <summary>The retraction is far from exp beyond this.</summary>
    private const double LongestMove = 1;

    private const double Sqrt2 = Elementary.Sqrt2;

    private readonly MatrixLogarithm<T> logarithm = new(space);
    private readonly Block<T> reciprocals = space.Block(3), relative = space.Block(6), rotation = space.Block(9);
    private readonly Block<T> logUnit = space.Block(), differs = space.Block(), singularSum = space.Block();
    private Block<T> centre;

    [MethodImpl(Jit.Kernel)]
    public override void Depart(Block<T> centres)
    {
        Block<T> r = reciprocals;
        centre = centres;
        for (int b = 0; b < Block<T>.Bundles; b++)
            (r[0, b], r[1, b], r[2, b]) = (1 / centres[0, b], 1 / centres[3, b], 1 / centres[5, b]);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Log(Block<T> end, Block<T> log)
    {
        Relate(end);
        logarithm.OfSquare(relative, logUnit, differs, log);
    }

    /// <summary>
    /// R = (((λ² + ‖B‖²)/2 − M)·B + λ·adj Bᵀ)/ζ, where λ is the sum of B's singular values and ζ = λ(λ² − ‖B‖²)/2 − det B.
    /// Markley, "Attitude determination using vector observations: a fast optimal matrix algorithm".
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public override void PrepareTransport(Block<T> end)
    {
        logarithm.SumRoots(singularSum);
        Block<T> f = relative, m = logarithm.Square, r = rotation, sums = singularSum;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T xx = f[0, b], yx = f[1, b], zx = f[2, b], yy = f[3, b], zy = f[4, b], zz = f[5, b], sum = sums[b];
            T norm = m[0, b] + m[3, b] + m[5, b], kappa = 0.5 * (sum * sum - norm), shift = kappa + norm;
            T scale = 1 / (xx * yy * zz - kappa * sum), lambda = -sum;
            T m00 = m[0, b] - shift, m11 = m[3, b] - shift, m22 = m[5, b] - shift;
            r[0, b] = scale * T.Fma(lambda * yy, zz, T.Fma(m00, xx, T.Fma(m[1, b], yx, m[2, b] * zx)));
            r[1, b] = scale * T.Fma(m[1, b], xx, T.Fma(m11, yx, m[4, b] * zx));
            r[2, b] = scale * T.Fma(m[2, b], xx, T.Fma(m[4, b], yx, m22 * zx));
            r[3, b] = scale * T.Fma(sum * yx, zz, T.Fma(m[1, b], yy, m[2, b] * zy));
            r[4, b] = scale * T.Fma(lambda * xx, zz, T.Fma(m11, yy, m[4, b] * zy));
            r[5, b] = scale * T.Fma(m[4, b], yy, m22 * zy);
            r[6, b] = scale * T.Fma(sum, zx * yy - yx * zy, m[2, b] * zz);
            r[7, b] = scale * T.Fma(sum * xx, zy, m[4, b] * zz);
            r[8, b] = scale * T.Fma(lambda * xx, yy, m22 * zz);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public override void CarryToEnd(Block<T> tangent) => Matrix3<T>.Rotate(rotation, inverse: true, tangent);

    /// <summary>
    /// L ← L·(I + A), where A is lower triangular and A + Aᵀ is the move. Its diagonal follows exp to second order, and stays above −1.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public override void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers)
    {
        Block<T> l = centre, v = move;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T half = T.Min(0.5, 0.5 * LongestMove / T.Sqrt(v.Dot(v, b)));
            T x = v[0, b] * half, y = v[3, b] * half, z = v[5, b] * half;
            T yx = (v[1, b] *= half) * Sqrt2, zx = (v[2, b] *= half) * Sqrt2, zy = (v[4, b] *= half) * Sqrt2;
            (x, y, z) = (T.Fma(0.5 * x, x, x), T.Fma(0.5 * y, y, y), T.Fma(0.5 * z, z, z));
            l[0, b] = T.Fma(l[0, b], x, l[0, b]);
            l[1, b] += T.Fma(l[1, b], x, l[3, b] * yx);
            l[2, b] += T.Fma(l[2, b], x, T.Fma(l[4, b], yx, l[5, b] * zx));
            l[3, b] = T.Fma(l[3, b], y, l[3, b]);
            l[4, b] += T.Fma(l[4, b], y, l[5, b] * zy);
            l[5, b] = T.Fma(l[5, b], z, l[5, b]);
        }

        foreach (Block<T> passenger in passengers)
            Turn(move, passenger);
    }

    /// <summary>The new frame is turned by Ω = (Aᵀ − A)/2 against the transported one, so P ← P + ΩP − PΩ.</summary>
    /// <param name="turn">Its off-diagonal rows hold those of Ω, times √2.</param>
    /// <param name="p">P.</param>
    [MethodImpl(Jit.Kernel)]
    private static void Turn(Block<T> turn, Block<T> p)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T u = turn[1, b], v = turn[2, b], w = turn[4, b];
            T xx = p[0, b], xy = p[1, b], xz = p[2, b], yy = p[3, b], yz = p[4, b], zz = p[5, b];
            T alongU = u * xy, alongV = v * xz, alongW = w * yz;
            p[0, b] = xx + (alongU + alongV);
            p[3, b] = yy + (alongW - alongU);
            p[5, b] = zz - (alongV + alongW);
            p[1, b] = T.Fma(u, yy - xx, T.Fma(T.Fma(v, yz, w * xz), 1 / Sqrt2, xy));
            p[2, b] = T.Fma(v, zz - xx, T.Fma(u * yz - w * xy, 1 / Sqrt2, xz));
            p[4, b] = T.Fma(w, zz - yy, T.Fma(T.Fma(u, xz, v * xy), -1 / Sqrt2, yz));
        }
    }

    /// <summary>B, in units of a power of two that brings its determinant near 1. So tensors of any two sizes stay in range.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Relate(Block<T> k)
    {
        Block<T> l = centre, r = reciprocals, f = relative, units = logUnit, apart = differs;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T same = T.Equal(l[0, b], k[0, b]) & T.Equal(l[3, b], k[3, b]) & T.Equal(l[5, b], k[5, b]);
            same &= T.Equal(l[1, b], k[1, b]) & T.Equal(l[2, b], k[2, b]) & T.Equal(l[4, b], k[4, b]);
            apart[b] = T.Equal(same, 0);
            T xx = k[0, b] * r[0, b], yy = k[3, b] * r[1, b], zz = k[5, b] * r[2, b];
            T yx = T.Fma(-l[1, b], xx, k[1, b]) * r[1, b], zy = T.Fma(-l[4, b], yy, k[4, b]) * r[2, b];
            T zx = T.Fma(-l[4, b], yx, T.Fma(-l[2, b], xx, k[2, b])) * r[2, b];
            T exponent = Elementary.Round(Elementary.Exponent(xx * yy * zz), -1.0 / 3), scale = Elementary.PowerOfTwo(exponent);
            units[b] = exponent * (-2 * Elementary.Ln2);
            f[0, b] = xx * scale;
            f[1, b] = yx * scale;
            f[2, b] = zx * scale;
            f[3, b] = yy * scale;
            f[4, b] = zy * scale;
            f[5, b] = zz * scale;
        }
    }
}
