using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// A matrix X of floats with a row for each image, and its products with blocks of voxels. Its columns are taken seven
/// at a time, so that their sums stay in registers.
/// </summary>
internal sealed unsafe class DesignMatrix
{
    private const int Group = 7;

    private readonly float[] entries;
    private readonly int images, columns;

    /// <param name="rows">One row for each image. The length of a row is a multiple of seven.</param>
    public DesignMatrix(double[][] rows)
    {
        (images, columns) = (rows.Length, rows[0].Length);
        entries = new float[images * columns];
        for (int i = 0; i < entries.Length; i++)
            entries[i] = (float)rows[i / columns][i % columns];
    }

    /// <summary>Sets the values to X times the coefficients, in the first bundles of a block.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Multiply<T>(Block<T> coefficients, Block<T> values, int bundles) where T : unmanaged, ILanes<T>
    {
        fixed (float* first = entries)
        {
            for (nint b = 0; b < bundles; b++)
            {
                for (nint i = 0, pitch = columns; i < pitch; i += Group)
                {
                    T c0 = coefficients[i, b], c1 = coefficients[i + 1, b], c2 = coefficients[i + 2, b];
                    T c3 = coefficients[i + 3, b], c4 = coefficients[i + 4, b], c5 = coefficients[i + 5, b];
                    T c6 = coefficients[i + 6, b];
                    T* value = values.Address + b;
                    for (float* x = first + i, end = x + images * pitch; x < end; x += pitch, value += Block<T>.Bundles)
                    {
                        T sum = T.Fma(c1, T.Repeat(x[1]), c0 * T.Repeat(x[0]));
                        sum = T.Fma(c3, T.Repeat(x[3]), T.Fma(c2, T.Repeat(x[2]), sum));
                        sum = T.Fma(c6, T.Repeat(x[6]), T.Fma(c5, T.Repeat(x[5]), T.Fma(c4, T.Repeat(x[4]), sum)));
                        *value = i == 0 ? sum : *value + sum;
                    }
                }
            }
        }
    }

    /// <summary>Sets the sums to Xᵀ times the values, in the first bundles of a block.</summary>
    [MethodImpl(Jit.Kernel)]
    public void TransposeMultiply<T>(Block<T> values, Block<T> sums, int bundles) where T : unmanaged, ILanes<T>
    {
        fixed (float* first = entries)
        {
            for (nint b = 0; b < bundles; b++)
            {
                for (nint i = 0, pitch = columns; i < pitch; i += Group)
                {
                    T s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0;
                    T* value = values.Address + b;
                    for (float* x = first + i, end = x + images * pitch; x < end; x += pitch, value += Block<T>.Bundles)
                    {
                        T v = *value;
                        s0 = T.Fma(v, T.Repeat(x[0]), s0);
                        s1 = T.Fma(v, T.Repeat(x[1]), s1);
                        s2 = T.Fma(v, T.Repeat(x[2]), s2);
                        s3 = T.Fma(v, T.Repeat(x[3]), s3);
                        s4 = T.Fma(v, T.Repeat(x[4]), s4);
                        s5 = T.Fma(v, T.Repeat(x[5]), s5);
                        s6 = T.Fma(v, T.Repeat(x[6]), s6);
                    }

                    (sums[i, b], sums[i + 1, b], sums[i + 2, b], sums[i + 3, b]) = (s0, s1, s2, s3);
                    (sums[i + 4, b], sums[i + 5, b], sums[i + 6, b]) = (s4, s5, s6);
                }
            }
        }
    }
}
