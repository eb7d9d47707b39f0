using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>A 3-vector in each lane. In a block, a 3×3 matrix is its three columns, one after another.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Vector3<T>(T x, T y, T z) where T : unmanaged, ILanes<T>
{
    public readonly T X = x, Y = y, Z = z;

    [MethodImpl(Jit.Inline)]
    public static Vector3<T> Load(Block<T> block, int row, int b) => new(block[row, b], block[row + 1, b], block[row + 2, b]);

    [MethodImpl(Jit.Inline)]
    public static Vector3<T> operator *(Vector3<T> v, T factor) => new(v.X * factor, v.Y * factor, v.Z * factor);

    [MethodImpl(Jit.Inline)]
    public void Store(Block<T> block, int row, int b)
    {
        block[row, b] = X;
        block[row + 1, b] = Y;
        block[row + 2, b] = Z;
    }

    [MethodImpl(Jit.Inline)]
    public T Dot(Vector3<T> v) => T.Fma(X, v.X, T.Fma(Y, v.Y, Z * v.Z));

    /// <summary>This vector plus factor·v.</summary>
    [MethodImpl(Jit.Inline)]
    public Vector3<T> Plus(Vector3<T> v, T factor) => new(T.Fma(v.X, factor, X), T.Fma(v.Y, factor, Y), T.Fma(v.Z, factor, Z));
}

/// <summary>Products of 3×3 matrices on blocks. A symmetric matrix takes six rows: xx, xy, xz, yy, yz, zz.</summary>
internal static class Matrix3<T> where T : unmanaged, ILanes<T>
{
    /// <summary>result = G·diag(d)·Gᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Compose(Block<T> g, Block<T> diagonal, Block<T> result)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T d0 = diagonal[0, b], d1 = diagonal[1, b], d2 = diagonal[2, b];
            T x0 = g[0, b] * d0, x1 = g[3, b] * d1, x2 = g[6, b] * d2;
            T y0 = g[1, b], y1 = g[4, b], y2 = g[7, b], z0 = g[2, b], z1 = g[5, b], z2 = g[8, b];
            result[0, b] = Dot(x0, x1, x2, g[0, b], g[3, b], g[6, b]);
            result[1, b] = Dot(x0, x1, x2, y0, y1, y2);
            result[2, b] = Dot(x0, x1, x2, z0, z1, z2);
            T w0 = y0 * d0, w1 = y1 * d1, w2 = y2 * d2;
            result[3, b] = Dot(w0, w1, w2, y0, y1, y2);
            result[4, b] = Dot(w0, w1, w2, z0, z1, z2);
            result[5, b] = Dot(z0 * d0, z1 * d1, z2 * d2, z0, z1, z2);
        }
    }

    /// <summary>S ← G·S·Gᵀ, or Gᵀ·S·G, for a symmetric S whose off-diagonal entries are stored times √2.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Rotate(Block<T> g, bool inverse, Block<T> s)
    {
        const double root = Elementary.Sqrt2;
        (nint down, nint across) = inverse ? (3, 1) : (1, 3);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T xx = s[0, b], xy = s[1, b] * (1 / root), xz = s[2, b] * (1 / root), yy = s[3, b], yz = s[4, b] * (1 / root), zz = s[5, b];
            T x0 = g[0, b], x1 = g[across, b], x2 = g[2 * across, b];
            T y0 = g[down, b], y1 = g[4, b], y2 = g[down + 2 * across, b];
            T z0 = g[2 * down, b], z1 = g[2 * down + across, b], z2 = g[8, b];
            T p = Dot(xx, xy, xz, x0, x1, x2), q = Dot(xy, yy, yz, x0, x1, x2), r = Dot(xz, yz, zz, x0, x1, x2);
            s[0, b] = Dot(p, q, r, x0, x1, x2);
            s[1, b] = root * Dot(p, q, r, y0, y1, y2);
            s[2, b] = root * Dot(p, q, r, z0, z1, z2);
            p = Dot(xx, xy, xz, y0, y1, y2);
            q = Dot(xy, yy, yz, y0, y1, y2);
            r = Dot(xz, yz, zz, y0, y1, y2);
            s[3, b] = Dot(p, q, r, y0, y1, y2);
            s[4, b] = root * Dot(p, q, r, z0, z1, z2);
            s[5, b] = Dot(Dot(xx, xy, xz, z0, z1, z2), Dot(xy, yy, yz, z0, z1, z2), Dot(xz, yz, zz, z0, z1, z2), z0, z1, z2);
        }
    }

    /// <summary>Writes a symmetric matrix out in full.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Expand(Block<T> s, Block<T> m)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            m[0, b] = s[0, b];
            m[1, b] = m[3, b] = s[1, b];
            m[2, b] = m[6, b] = s[2, b];
            m[4, b] = s[3, b];
            m[5, b] = m[7, b] = s[4, b];
            m[8, b] = s[5, b];
        }
    }

    [MethodImpl(Jit.Kernel)]
    public static void Transpose(Block<T> m)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            (m[1, b], m[3, b]) = (m[3, b], m[1, b]);
            (m[2, b], m[6, b]) = (m[6, b], m[2, b]);
            (m[5, b], m[7, b]) = (m[7, b], m[5, b]);
        }
    }

    /// <summary>Multiplies xy, xz and yz.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void ScaleOffDiagonal(Block<T> s, double factor)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            s[1, b] *= factor;
            s[2, b] *= factor;
            s[4, b] *= factor;
        }
    }

    [MethodImpl(Jit.Inline)]
    public static T Dot(T x0, T x1, T x2, T y0, T y1, T y2) => T.Fma(x0, y0, T.Fma(x1, y1, x2 * y2));
}
