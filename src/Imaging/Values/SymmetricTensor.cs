using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Imaging.Values;

/// <summary>A symmetric 3×3 matrix, and the rule for when it counts as positive definite.</summary>
internal readonly record struct SymmetricTensor(double Xx, double Xy, double Xz, double Yy, double Yz, double Zz)
{
    public const double SmallestEigenvalueRatio = 1e-5;

    public double Trace => Xx + Yy + Zz;

    public double MeanDiffusivity => Trace / 3;

    /// <summary>The root mean square of the eigenvalues.</summary>
    public double Size => Math.Sqrt(SquaredNorm / 3);

    public double Determinant
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Xx * (Yy * Zz - Yz * Yz) - Xy * (Xy * Zz - Yz * Xz) + Xz * (Xy * Yz - Yy * Xz);
    }

    public double[] Entries => [Xx, Xy, Xz, Yy, Yz, Zz];

    /// <summary>√(3/2)·‖D − (tr D/3)·I‖/‖D‖. It exceeds 1 only if an eigenvalue is negative.</summary>
    public double FractionalAnisotropy => Math.Sqrt(1.5 * MinusIdentity(Trace / 3).SquaredNorm / SquaredNorm);

    public double SquaredNorm => Xx * Xx + Yy * Yy + Zz * Zz + 2 * (Xy * Xy + Xz * Xz + Yz * Yz);

    public static SymmetricTensor operator -(SymmetricTensor a, SymmetricTensor b) =>
        new(a.Xx - b.Xx, a.Xy - b.Xy, a.Xz - b.Xz, a.Yy - b.Yy, a.Yz - b.Yz, a.Zz - b.Zz);

    public static SymmetricTensor Of(ReadOnlySpan<double> e) => new(e[0], e[1], e[2], e[3], e[4], e[5]);

    public static SymmetricTensor Of(Matrix<double> m) => new(m[0, 0], m[0, 1], m[0, 2], m[1, 1], m[1, 2], m[2, 2]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CopyTo(Span<double> e) => (e[0], e[1], e[2], e[3], e[4], e[5]) = (Xx, Xy, Xz, Yy, Yz, Zz);

    public Matrix<double> ToMatrix() => Matrix<double>.Build.Dense(3, 3, [Xx, Xy, Xz, Xy, Yy, Yz, Xz, Yz, Zz]);

    /// <summary>R·D·Rᵀ, for the nine entries of R, row by row.</summary>
    public SymmetricTensor Turned(double[] r) =>
        new(Form(r, 0, 0), Form(r, 0, 3), Form(r, 0, 6), Form(r, 3, 3), Form(r, 3, 6), Form(r, 6, 6));

    public SymmetricTensor PlusIdentity(double factor) => MinusIdentity(-factor);

    /// <summary>Whether the smallest eigenvalue is positive and more than 1e-5 of the largest. The entries must be finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool IsSound()
    {
        // Most tensors are far from the bound, and their leading minors settle it without a division.
        double trace = Trace;
        bool isInRange = trace is > 1e-90 and < 1e90 && Xz * Xz + Yz * Yz < trace * trace;
        if (isInRange && Xx > 0 && Xx * Yy > Xy * Xy && Determinant > SmallestEigenvalueRatio * trace * trace * trace)
            return true;
        double scale = Math.Max(Xx, Math.Max(Yy, Zz));
        if (scale <= 0)
            return false;
        SymmetricTensor unit = Over(scale);
        // The trace of a positive definite matrix exceeds its largest eigenvalue, so the first test settles most without trigonometry.
        return unit.EigenvaluesExceed(0) && (unit.EigenvaluesExceed(SmallestEigenvalueRatio * unit.Trace)
            || unit.EigenvaluesExceed(SmallestEigenvalueRatio * unit.LargestEigenvalue()));
    }

    /// <summary>uᵀDv, for the vectors that start at two places of an array.</summary>
    private double Form(double[] r, int u, int v) =>
        (r[u] * Xx + r[u + 1] * Xy + r[u + 2] * Xz) * r[v] + (r[u] * Xy + r[u + 1] * Yy + r[u + 2] * Yz) * r[v + 1]
        + (r[u] * Xz + r[u + 1] * Yz + r[u + 2] * Zz) * r[v + 2];

    private SymmetricTensor Over(double divisor) => new(Xx / divisor, Xy / divisor, Xz / divisor, Yy / divisor, Yz / divisor, Zz / divisor);

    private SymmetricTensor MinusIdentity(double factor) => this with { Xx = Xx - factor, Yy = Yy - factor, Zz = Zz - factor };

    /// <summary>They do just if all pivots of the Cholesky factorisation of X − bound · I are positive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool EigenvaluesExceed(double bound)
    {
        (double xx, double xy, double xz, double yy, double yz, double zz) = MinusIdentity(bound);
        double second = yy - xy * xy / xx, coupling = yz - xy * xz / xx;
        return xx > 0 && second > 0 && zz - xz * xz / xx - coupling * coupling / second > 0;
    }

    /// <summary>
    /// The trigonometric solution of the characteristic cubic: q + 2p · cos(acos(det((X − qI) / p) / 2) / 3),
    /// where q = tr X / 3 and p² = ‖X − qI‖² / 6. X must not be a multiple of I.
    /// </summary>
    private double LargestEigenvalue()
    {
        double q = Trace / 3;
        double p = Math.Sqrt(MinusIdentity(q).SquaredNorm / 6);
        return q + 2 * p * Math.Cos(Math.Acos(Math.Clamp(MinusIdentity(q).Determinant / (2 * p * p * p), -1, 1)) / 3);
    }
}
