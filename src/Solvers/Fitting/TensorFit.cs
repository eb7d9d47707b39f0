using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>Fits ln Sₖ = ln S₀ − bₖ·gₖᵀDgₖ to each voxel alone, by least squares weighted with the squared signal that an unweighted fit predicts.</summary>
internal static class TensorFit
{
    /// <summary>In place of a signal that is to be left out.</summary>
    public const double Missing = 1e300;

    /// <summary>Signals below this share of S₀, which have no useful logarithm, are raised to it.</summary>
    private const double LeastSignal = 1e-4;

    /// <summary>The range of b·λ in a starting tensor. Beyond it the signal hardly depends on the eigenvalue λ.</summary>
    private const double LeastExponent = 0.02, MostExponent = 10;

    /// <summary>The signal that a tensor predicts, as a share of S₀.</summary>
    public static double Attenuation(double[] designRow, ReadOnlySpan<double> tensor) =>
        Math.Exp(Exponent(designRow, tensor));

    /// <summary>−gᵀDg.</summary>
    public static double Exponent(double[] designRow, ReadOnlySpan<double> tensor)
    {
        double exponent = 0;
        for (int i = 0; i < 6; i++)
            exponent += designRow[i] * tensor[i];
        return exponent;
    }

    /// <summary>The coefficients of xx, xy, xz, yy, yz, zz and ln S₀ in ln S.</summary>
    /// <param name="g">√b times the direction, or √b alone for an image that measures the mean diffusivity.</param>
    public static double[] DesignRow(ReadOnlySpan<double> g) => g is [var root]
        ? [-root * root / 3, 0, 0, -root * root / 3, 0, -root * root / 3, 1]
        : [-g[0] * g[0], -2 * g[0] * g[1], -2 * g[0] * g[2], -g[1] * g[1], -2 * g[1] * g[2], -g[2] * g[2], 1];

    /// <summary>Six entries per voxel, which need not be positive definite. S₀ is the mean of <paramref name="unweighted"/> images.</summary>
    [MethodImpl(Jit.Kernel)]
    public static double[] Weighted(NumberList gradients, double[] signals, int unweighted = 1)
    {
        double[][] design = [DesignRow([0, 0, 0]), .. gradients.Values.Chunk(3).Select(g => DesignRow(g))];
        var space = new Workspace<Lanes256>();
        var equations = new NormalEquations<Lanes256>(space, 7);
        (Block<Lanes256> signal, Block<Lanes256> logs) = (space.Block(design.Length), space.Block(design.Length));
        (Block<Lanes256> fit, Block<Lanes256> sum, Block<Lanes256> row, Block<Lanes256> weight) =
            (space.Block(7), space.Block(7), space.Block(7), space.Block());
        var tensors = new double[signals.Length / design.Length * 6];
        for (int first = 0, count = tensors.Length / 6; first < count; first += Block.Width)
        {
            int lanes = Math.Min(Block.Width, count - first);
            signal.Gather(signals.AsSpan(first * design.Length, lanes * design.Length));
            for (int k = 0; k < design.Length; k++)
                for (int b = 0; b < Block<Lanes256>.Bundles; b++)
                    logs[k, b] = Lanes256.Min(1 / LeastSignal, Lanes256.Max(LeastSignal, signal[k, b] / signal[0, b]));
            Elementary.Log(logs);
            fit.Fill(0);
            for (int pass = 0; pass < 2; pass++, fit.CopyFrom(sum))
            {
                equations.Clear();
                sum.Fill(0);
                for (int k = 0; k < design.Length; k++)
                {
                    weight.Fill(k == 0 ? Math.Log(unweighted) / 2 : 0);
                    for (int i = 0; i < 7; i++)
                        weight.Add(fit.Slice(i), design[k][i]);
                    Elementary.Exp(weight);
                    for (int b = 0; b < Block<Lanes256>.Bundles; b++)
                        weight[b] &= Lanes256.Less(signal[k, b], Missing);
                    for (int i = 0; i < 7; i++)
                        row.Slice(i).SetTo(weight, design[k][i]);
                    equations.AddRow(row);
                    weight.Scale(logs.Slice(k));
                    sum.Add(row, weight);
                }

                weight.Fill(1e-12);
                equations.Solve(weight, sum);
            }

            fit.Slice(0, 6).Scatter(tensors.AsSpan(6 * first, 6 * lanes));
        }

        GC.KeepAlive(space);
        return tensors;
    }

    /// <summary>The weighted fit, with its eigenvalues brought into the range that the signal can tell.</summary>
    public static double[] Start(NumberList gradients, double[] signals)
    {
        double[] tensors = Weighted(gradients, signals);
        double b = gradients.Values.Sum(part => part * part) / (gradients.Values.Length / 3), least = LeastExponent / b;
        for (int i = 0; i < tensors.Length; i += 6)
        {
            Span<double> e = tensors.AsSpan(i, 6);

            // Gershgorin's discs clear most voxels.
            if (Math.Min(
                e[0] - Math.Abs(e[1]) - Math.Abs(e[2]), Math.Min(e[3] - Math.Abs(e[1]) - Math.Abs(e[4]), e[5] - Math.Abs(e[2]) - Math.Abs(e[4]))) > least)
                continue;
            var eigen = Matrix<double>.Build.Dense(3, 3, [e[0], e[1], e[2], e[1], e[3], e[4], e[2], e[4], e[5]]).Evd(Symmetricity.Symmetric);
            Matrix<double> values = Matrix<double>.Build.DenseOfDiagonalVector(eigen.D.Diagonal().PointwiseMaximum(least).PointwiseMinimum(MostExponent / b));
            Matrix<double> m = (eigen.EigenVectors * values).TransposeAndMultiply(eigen.EigenVectors);
            ((ReadOnlySpan<double>)[m[0, 0], m[0, 1], m[0, 2], m[1, 1], m[1, 2], m[2, 2]]).CopyTo(e);
        }

        return tensors;
    }
}
