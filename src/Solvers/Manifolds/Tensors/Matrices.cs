using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>n×n matrices in lanes. A block holds one column after another; a symmetric one is also packed as its upper triangle, row by row.</summary>
internal sealed unsafe class Matrices<T>(Workspace<T> workspace, int n) where T : unmanaged, ILanes<T>
{
    private const int MostSweeps = 30;

    private readonly Block<T> scratch = workspace.Block(n * n), turn = workspace.Block(3);

    public Block<T> New() => workspace.Block(n * n);

    /// <summary>With its off-diagonal entries times a factor.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Unpack(Block<T> packed, Block<T> full, double offDiagonal)
    {
        for (int i = 0, row = 0; i < n; i++)
        {
            for (int j = i; j < n; j++, row++)
            {
                T factor = i == j ? 1 : offDiagonal;
                T* from = &packed.Address[row * Block<T>.Bundles], upper = At(full, i, j), lower = At(full, j, i);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    upper[b] = lower[b] = from[b] * factor;
            }
        }
    }

    /// <summary>A·B, or A·Bᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Multiply(Block<T> a, Block<T> b, Block<T> product, bool transposesB = false)
    {
        for (int j = 0; j < n; j++)
            for (int i = 0; i < n; i++)
                Dot(At(a, i, 0), n, transposesB ? At(b, j, 0) : At(b, 0, j), transposesB ? n : 1, n, 1, At(product, i, j));
    }

    /// <summary>Aᵀ·B.</summary>
    [MethodImpl(Jit.Kernel)]
    public void MultiplyTransposed(Block<T> a, Block<T> b, Block<T> product)
    {
        for (int j = 0; j < n; j++)
            for (int i = 0; i < n; i++)
                Dot(At(a, 0, i), 1, At(b, 0, j), 1, n, 1, At(product, i, j));
    }

    /// <summary>The columns of A, each times its row of the factors.</summary>
    [MethodImpl(Jit.Kernel)]
    public void ScaleColumns(Block<T> a, Block<T> factors, Block<T> scaled)
    {
        for (int j = 0; j < n; j++)
        {
            for (int i = 0; i < n; i++)
            {
                T* from = At(a, i, j), to = At(scaled, i, j), by = &factors.Address[j * Block<T>.Bundles];
                for (int b = 0; b < Block<T>.Bundles; b++)
                    to[b] = from[b] * by[b];
            }
        }
    }

    /// <summary>G·diag(values)·Gᵀ, packed, with its off-diagonal entries times a factor.</summary>
    public void Compose(Block<T> g, Block<T> values, Block<T> packed, double offDiagonal)
    {
        ScaleColumns(g, values, scratch);
        Pack(scratch, g, packed, offDiagonal);
    }

    /// <summary>Replaces a tangent vector V by R·V·Rᵀ, or by Rᵀ·V·R.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Rotate(Block<T> r, bool inverse, Block<T> tangent, Block<T> room)
    {
        Unpack(tangent, room, 1 / Elementary.Sqrt2);
        Multiply(inverse ? room : r, inverse ? r : room, scratch);
        for (int i = 0, row = 0; i < n; i++)
        {
            for (int j = i; j < n; j++, row++)
            {
                int step = inverse ? 1 : n;
                T* left = inverse ? At(scratch, 0, i) : At(scratch, i, 0), right = inverse ? At(r, 0, j) : At(r, j, 0);
                Dot(left, step, right, step, n, i == j ? 1 : Elementary.Sqrt2, tangent.Slice(row).Address);
            }
        }
    }

    /// <summary>The L of a packed X = L·Lᵀ, and the reciprocals of its diagonal. What lies above that stays as it is.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Factor(Block<T> packed, Block<T> l, Block<T> reciprocals)
    {
        for (int j = 0, row = 0; j < n; j++)
        {
            for (int i = j; i < n; i++, row++)
            {
                T* entry = At(l, i, j), given = packed.Slice(row).Address, reciprocal = reciprocals.Slice(j).Address;
                Dot(At(l, i, 0), n, At(l, j, 0), n, j, 1, entry);
                for (int b = 0; b < Block<T>.Bundles && i > j; b++)
                    entry[b] = (given[b] - entry[b]) * reciprocal[b];
                for (int b = 0; b < Block<T>.Bundles && i == j; b++)
                    reciprocal[b] = 1 / (entry[b] = T.Sqrt(T.Max(given[b] - entry[b], given[b] * Spd3<T>.Resolution)));
            }
        }
    }

    /// <summary>Replaces B by L⁻¹·B.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Solve(Block<T> l, Block<T> reciprocals, Block<T> right, bool isLower)
    {
        T* sum = turn.Address;
        for (int j = 0; j < n; j++)
        {
            for (int first = isLower ? j : 0, i = first; i < n; i++)
            {
                T* entry = At(right, i, j), reciprocal = reciprocals.Slice(i).Address;
                Dot(At(l, i, first), n, At(right, first, j), 1, i - first, 1, sum);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    entry[b] = (entry[b] - sum[b]) * reciprocal[b];
            }
        }
    }

    /// <summary>
    /// Turns pairs of columns until all are orthogonal, which leaves U·Σ of A = U·Σ·Vᵀ, and their squared lengths: Hestenes, "Inversion
    /// of matrices by biorthogonalization and related results". A lane whose columns are orthogonal is not touched, however long others take.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public void Orthogonalise(Block<T> a, Block<T> squares)
    {
        for (int j = 0; j < n; j++)
            Dot(At(a, 0, j), 1, At(a, 0, j), 1, n, 1, squares.Slice(j).Address);
        for (int pairs = n * (n - 1) / 2, tried = 0, calm = 0, p = 0, q = 1; calm < pairs && tried < MostSweeps * pairs; tried++)
        {
            calm = Turn(At(a, 0, p), At(a, 0, q), squares.Slice(p).Address, squares.Slice(q).Address) ? 0 : calm + 1;
            (p, q) = q + 1 < n ? (p, q + 1) : p + 2 < n ? (p + 1, p + 2) : (0, 1);
        }
    }

    /// <summary>Σₖ aₖ·bₖ times a factor, for entries so many rows apart. Four vectors at a time hide the latency.</summary>
    [MethodImpl(Jit.Inline)]
    private static void Dot(T* a, nint stepOfA, T* b, nint stepOfB, int count, T factor, T* sum)
    {
        for (T* end = sum + Block<T>.Bundles; sum < end; sum += 4, a += 4, b += 4)
        {
            T first = 0, second = 0, third = 0, fourth = 0;
            T* x = a, y = b;
            for (int k = count; k > 0; k--, x += stepOfA * Block<T>.Bundles, y += stepOfB * Block<T>.Bundles)
            {
                first = T.Fma(x[0], y[0], first);
                second = T.Fma(x[1], y[1], second);
                third = T.Fma(x[2], y[2], third);
                fourth = T.Fma(x[3], y[3], fourth);
            }

            sum[0] = first * factor;
            sum[1] = second * factor;
            sum[2] = third * factor;
            sum[3] = fourth * factor;
        }
    }

    [MethodImpl(Jit.Inline)]
    private T* At(Block<T> matrix, int i, int j) => matrix.Address + (j * n + i) * Block<T>.Bundles;

    /// <summary>The upper triangle of A·Bᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Pack(Block<T> a, Block<T> b, Block<T> packed, double offDiagonal)
    {
        for (int i = 0, row = 0; i < n; i++)
            for (int j = i; j < n; j++, row++)
                Dot(At(a, i, 0), n, At(b, j, 0), n, n, i == j ? 1 : offDiagonal, packed.Slice(row).Address);
    }

    /// <summary>False if the two columns were orthogonal in every lane.</summary>
    [MethodImpl(Jit.Kernel)]
    private bool Turn(T* p, T* q, T* ofP, T* ofQ)
    {
        T* sines = turn.Address, cosines = sines + Block<T>.Bundles, masks = cosines + Block<T>.Bundles;
        (T tolerance, T any, nint length) = (16 * n * Limits<T>.Roundoff * Limits<T>.Roundoff, 0, n * Block<T>.Bundles);
        Dot(p, 1, q, 1, n, 1, sines);
        for (int b = 0; b < Block<T>.Bundles; b++)
            any |= masks[b] = T.Less(tolerance * ofP[b] * ofQ[b], sines[b] * sines[b]);
        if (!T.Any(any))
            return false;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T half = 0.5 * (ofQ[b] - ofP[b]), inner = masks[b] & sines[b];
            T lead = T.Select(masks[b], T.Abs(half) + T.Sqrt(T.Fma(half, half, inner * inner)), 1), scale = 1 / T.Sqrt(T.Fma(lead, lead, inner * inner));
            cosines[b] = lead * scale;
            sines[b] = Elementary.TimesSign(inner * scale, half);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T cos = cosines[b], sin = sines[b], mask = masks[b], first = 0, second = 0;
            for (nint i = b; i < length; i += Block<T>.Bundles)
            {
                T x = p[i], y = q[i], left = T.Select(mask, T.Fma(cos, x, -(sin * y)), x), right = T.Select(mask, T.Fma(sin, x, cos * y), y);
                p[i] = left;
                q[i] = right;
                first = T.Fma(left, left, first);
                second = T.Fma(right, right, second);
            }

            ofP[b] = first;
            ofQ[b] = second;
        }

        return true;
    }
}
