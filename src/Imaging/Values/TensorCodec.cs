using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>
/// Symmetric matrices, stored in full or as one triangle, with the coordinates of <see cref="SpdSpec"/>.
/// </summary>
internal sealed class TensorCodec : VoxelCodec
{
    /// <summary>Relative to the largest entry. It is above the rounding error of any float type.</summary>
    private const double LargestAsymmetry = 1e-3;

    /// <summary>For each entry of the upper triangle, the sample that holds it, and the sample that holds its mirror image.</summary>
    private readonly int[] places, mirrors;

    private readonly string path;
    private readonly int size;
    private readonly bool unitDeterminant;

    private TensorCodec(string path, int size, int[] places, int[] mirrors, bool unitDeterminant)
        : base(size == 2 && unitDeterminant ? new GaussianSpec() : new SpdSpec(size)) =>
        (this.path, this.size, this.places, this.mirrors, this.unitDeterminant) = (path, size, places, mirrors, unitDeterminant);

    /// <summary>Null unless there are six entries.</summary>
    public TensorOrder? Order { get; private init; }

    public override string DamageCause => "are not positive definite";

    public override bool IsLossless => size != 2 && !unitDeterminant;

    /// <summary>Where each of xx, xy, xz, yy, yz, zz lies.</summary>
    public static int[] Places(TensorOrder order) => order switch
    {
        TensorOrder.Fsl => [0, 1, 2, 3, 4, 5],
        TensorOrder.Lower => [0, 1, 3, 2, 4, 5],
        _ => [0, 3, 4, 1, 5, 2],
    };

    public static TensorCodec ForSixEntries(string path, TensorOrder order, bool unitDeterminant = false) =>
        new(path, 3, Places(order), Places(order), unitDeterminant) { Order = order };

    /// <summary>xx, xy, yy.</summary>
    public static TensorCodec ForThreeEntries(string path, bool unitDeterminant) => new(path, 2, [0, 1, 2], [0, 1, 2], unitDeterminant);

    public static TensorCodec ForFullMatrices(string path, int size = 3, bool unitDeterminant = false)
    {
        int[] upper = [.. Enumerable.Range(0, size * size).Where(place => place / size <= place % size)];
        return new TensorCodec(path, size, upper, [.. upper.Select(place => place % size * size + place / size)], unitDeterminant);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        if (!HasData(samples))
            return VoxelKind.Outside;
        if (!IsLossless)
            return DecodeAndConvert(samples, point);
        Gather(samples, point);
        return IsSound(point) ? VoxelKind.Known : VoxelKind.Damaged;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private VoxelKind DecodeAndConvert(ReadOnlySpan<double> samples, Span<double> point)
    {
        Span<double> entries = size == 2 ? stackalloc double[3] : point;
        Gather(samples, entries);
        if (!IsSound(entries))
            return VoxelKind.Damaged;
        if (unitDeterminant)
            Scale(entries, 1 / MeanEigenvalue(entries), entries);
        if (size == 2)
        {
            double root = MeanEigenvalue(entries);
            (point[0], point[1]) = (entries[1] / entries[2], root / entries[2]);
            point[2..].Fill(Math.Sqrt(2) * Math.Log(root));
        }

        return VoxelKind.Known;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        double yy = size != 2 ? 0 : (unitDeterminant ? 1 : Math.Exp(point[2] / Math.Sqrt(2))) / point[1];
        ReadOnlySpan<double> entries = size == 2 ? [Dot(point[..2], point[..2]) * yy, point[0] * yy, yy] : point;
        for (int i = 0; i < places.Length; i++)
            samples[places[i]] = samples[mirrors[i]] = entries[i];
    }

    public override bool IsNormal(ReadOnlySpan<double> samples)
    {
        if (!unitDeterminant)
            return true;
        Span<double> entries = stackalloc double[places.Length];
        Gather(samples, entries);
        return Math.Abs(MeanEigenvalue(entries) - 1) < UnitTolerance;
    }

    /// <summary>The upper triangle, row by row, whether or not the matrix is sound.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Gather(ReadOnlySpan<double> samples, Span<double> entries)
    {
        for (int i = 0; i < places.Length; i++)
        {
            double entry = samples[places[i]], mirror = samples[mirrors[i]];
            entries[i] = entry == mirror ? entry : Symmetrise(entry, mirror, samples);
        }
    }

    /// <summary>A 2×2 matrix is judged with its mean eigenvalue as a third, which is neither the largest nor the smallest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsSound(ReadOnlySpan<double> e) => size switch
    {
        2 => new SymmetricTensor(e[0], e[1], 0, e[2], 0, e[0] / 2 + e[2] / 2).IsSound(),
        3 => SymmetricTensor.Of(e).IsSound(),
        _ => Eigenvalues(e) is var values && values.Min() > SymmetricTensor.SmallestEigenvalueRatio * Math.Abs(values.Max()),
    };

    /// <summary>The geometric mean: det^(1/n).</summary>
    private double MeanEigenvalue(ReadOnlySpan<double> e) => size switch
    {
        2 => Math.Sqrt(e[0] * e[2] - e[1] * e[1]),
        3 => Math.Cbrt(SymmetricTensor.Of(e).Determinant),
        _ => Math.Exp(Eigenvalues(e).Average(Math.Log)),
    };

    private double[] Eigenvalues(ReadOnlySpan<double> entries)
    {
        var full = new double[size * size];
        for (int i = 0; i < places.Length; i++)
            full[places[i]] = full[mirrors[i]] = entries[i];
        return [.. Matrix<double>.Build.Dense(size, size, full).Evd(Symmetricity.Symmetric).D.Diagonal()];
    }

    private double Symmetrise(double entry, double mirror, ReadOnlySpan<double> matrix)
    {
        foreach (double other in matrix)
        {
            if (Math.Abs(entry - mirror) <= LargestAsymmetry * Math.Abs(other))
                return entry / 2 + mirror / 2;
        }

        throw new InputException(
            $"{path} holds a {size}x{size} matrix that is not symmetric ({entry:G4} faces {mirror:G4}), so it is no tensor.\n"
            + "Check that the last two axes are the matrix, or symmetrise it. "
            + $"Rotations take {Setting.Manifold.Mention("so3")}.");
    }
}
