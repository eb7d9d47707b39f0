using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests.Support;

/// <summary>The affine-invariant geometry as textbooks write it, with matrix square roots, in plain MathNet.</summary>
internal static class Tensors
{
    public static Matrix<double> ToMatrix(double[] upper)
    {
        int n = (int)Math.Sqrt(2 * upper.Length), next = 0;
        var matrix = Matrix<double>.Build.Dense(n, n);
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++)
                matrix[i, j] = matrix[j, i] = upper[next++];
        return matrix;
    }

    public static double[] ToPoint(Matrix<double> m) =>
        [.. Enumerable.Range(0, m.RowCount).SelectMany(i => Enumerable.Range(i, m.RowCount - i).Select(j => m[i, j]))];

    public static Matrix<double> RandomRotation(Random random, int n = 3) => Matrix<double>.Build.Dense(n, n, (_, _) => random.NextDouble() - 0.5).QR().Q;

    public static double[] WithEigenvalues(Random random, params double[] values)
    {
        var q = RandomRotation(random, values.Length);
        return ToPoint(q * Matrix<double>.Build.DenseOfDiagonalArray(values) * q.Transpose());
    }

    public static double[] Draw(Random random) => WithEigenvalues(random, [.. Enumerable.Range(0, 3).Select(_ => Math.Exp(2 * random.NextDouble() - 1))]);

    public static double Distance(double[] x, double[] y) => Apply(Whitened(x, y), Math.Log).FrobeniusNorm();

    public static double[] Between(double[] x, double[] y, double t)
    {
        var root = Apply(ToMatrix(x), Math.Sqrt);
        return ToPoint(root * Apply(Whitened(x, y), value => Math.Pow(value, t)) * root);
    }

    private static Matrix<double> Whitened(double[] x, double[] y)
    {
        var inverseRoot = Apply(ToMatrix(x), value => 1 / Math.Sqrt(value));
        return inverseRoot * ToMatrix(y) * inverseRoot;
    }

    private static Matrix<double> Apply(Matrix<double> m, Func<double, double> f)
    {
        var evd = ((m + m.Transpose()) / 2).Evd(Symmetricity.Symmetric);
        return evd.EigenVectors * Matrix<double>.Build.DenseOfDiagonalVector(evd.D.Diagonal().Map(f, Zeros.Include)) * evd.EigenVectors.Transpose();
    }
}
