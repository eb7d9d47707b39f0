using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

/// <summary>A small positive definite system A·x = r in each lane, built up row by row and solved by Cholesky's method.</summary>
internal sealed class NormalEquations<T>(Workspace<T> workspace, int size) where T : unmanaged, ILanes<T>
{
    /// <summary>The lower triangle, row by row.</summary>
    public Block<T> Matrix { get; } = workspace.Block(size * (size + 1) / 2);

    public void Clear() => Matrix.Fill(0);

    /// <summary>Adds a multiple of one row of a symmetric matrix.</summary>
    public void AddToRow(int i, Block<T> row, Block<T> factor) => Matrix.Slice(At(i, 0), i + 1).Add(row, factor);

    /// <summary>A ← A + row·rowᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    public void AddRow(Block<T> row)
    {
        Block<T> a = Matrix;
        for (int i = 0, entry = 0; i < size; i++)
            for (int j = 0; j <= i; j++, entry++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    a[entry, b] = T.Fma(row[i, b], row[j, b], a[entry, b]);
    }

    /// <summary>A ← A + diagonal·I + Σ factor·row·rowᵀ, for three rows one after another.</summary>
    [MethodImpl(Jit.Kernel)]
    public void AddThreeRows(Block<T> rows, Block<T> factors, Block<T> diagonal)
    {
        for (int i = 0; i < size; i++)
        {
            (Block<T> a, Block<T> second, Block<T> third) = (Matrix.Slice(At(i, 0)), rows.Slice(size), rows.Slice(2 * size));
            for (nint b = 0; b < Block<T>.Bundles; b++)
            {
                T x = rows[i, b] * factors[0, b], y = second[i, b] * factors[1, b], z = third[i, b] * factors[2, b];
                a[i, b] += diagonal[b];
                for (nint j = b, last = b + i * Block<T>.Bundles; j <= last; j += Block<T>.Bundles)
                    a[j] = T.Fma(x, rows[j], T.Fma(y, second[j], T.Fma(z, third[j], a[j])));
            }
        }
    }

    /// <summary>Replaces r by (A + ridge·I)⁻¹·r, and spends A.</summary>
    public void Solve(Block<T> ridge, Block<T> r, double leastPivot = 0)
    {
        Factor(ridge, leastPivot);
        SolveFactored(r);
    }

    /// <summary>Replaces A by L, where L·Lᵀ = A + ridge·I.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Factor(Block<T> ridge, double leastPivot = 0)
    {
        Block<T> l = Matrix;
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                for (int b = 0; b < Block<T>.Bundles; b++)
                {
                    T sum = l[At(i, j), b];
                    for (int k = 0; k < j; k++)
                        sum -= l[At(i, k), b] * l[At(j, k), b];

                    // The diagonal holds reciprocals. A pivot is at least the ridge, whatever rounding says.
                    l[At(i, j), b] = i == j ? 1 / T.Sqrt(T.Max(sum, leastPivot) + ridge[b]) : sum * l[At(j, j), b];
                }
            }
        }
    }

    /// <summary>After <see cref="Factor"/>: the reciprocal of a diagonal entry of L.</summary>
    public Block<T> InverseRootOfPivot(int i) => Matrix.Slice(At(i, i));

    /// <summary>After <see cref="Factor"/>: replaces r by L⁻¹·r, whose squared length is rᵀA⁻¹r.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Whiten(Block<T> r)
    {
        Block<T> l = Matrix;
        for (int i = 0; i < size; i++)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T rest = r[i, b];
                for (int j = 0; j < i; j++)
                    rest -= l[At(i, j), b] * r[j, b];
                r[i, b] = rest * l[At(i, i), b];
            }
        }
    }

    /// <summary>After <see cref="Factor"/>: replaces r by A⁻¹·r.</summary>
    [MethodImpl(Jit.Kernel)]
    public void SolveFactored(Block<T> r)
    {
        Whiten(r);
        Block<T> l = Matrix;
        for (int i = size - 1; i >= 0; i--)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T x = r[i, b] *= l[At(i, i), b];
                for (int j = 0; j < i; j++)
                    r[j, b] -= l[At(i, j), b] * x;
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private static int At(int row, int column) => row * (row + 1) / 2 + column;
}
