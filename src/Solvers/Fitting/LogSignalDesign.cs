using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// The model ln Sₖ = ln S₀ − gₖᵀDgₖ of a scan, with gₖ = √b times a direction. Its matrix is factored as X = QR, and
/// the fit works on the coefficients Rθ of the orthonormal Q. So a poor choice of directions costs single precision no
/// digits, and the unweighted fit is just Qᵀ times the logarithms.
/// </summary>
internal sealed class LogSignalDesign
{
    /// <summary>The unknowns θ are xx, xy, xz, yy, yz and zz, each times the largest b, and then ln S₀.</summary>
    public const int Unknowns = 7;

    /// <summary>An image counts as weighted if its b is more than this share of the largest.</summary>
    private const double LeastWeighting = 0.1;

    /// <summary>The ridge keeps R invertible for a table that determines no tensor. Every fit then fails.</summary>
    private const double Ridge = 1e-9;

    /// <param name="gradients">√b times the direction, for each image.</param>
    public LogSignalDesign(double[][] gradients)
    {
        (Images, LargestB) = (gradients.Length, gradients.Max(g => g.Sum(part => part * part)));
        double[][] rows = Array.ConvertAll(
            gradients, g => TensorFit.DesignRow(Array.ConvertAll(g, part => part / Math.Sqrt(LargestB))));
        Matrix<double> x = Matrix<double>.Build.DenseOfRowArrays(rows);
        Matrix<double> normal = x.TransposeThisAndMultiply(x) + Ridge * Matrix<double>.Build.DenseIdentity(Unknowns);
        Matrix<double> inverse = normal.Cholesky().Factor.Transpose().Inverse();
        double[][] q = (x * inverse).ToRowArrays();
        (Basis, Products) = (new DesignMatrix(q), new DesignMatrix(Array.ConvertAll(q, PairProducts)));
        Leverages = Array.ConvertAll(q, row => row.Sum(part => part * part));
        ToUnknowns = inverse.ToRowArrays();

        (double[][] columns, TypicalRow) = (inverse.ToColumnArrays(), new double[Unknowns]);
        double[][] weighted = [.. q.Where((_, k) => rows[k][0] + rows[k][3] + rows[k][5] < -LeastWeighting)];
        for (int i = 0; i < Unknowns; i++)
        {
            TypicalRow[i] = weighted.Average(row => row[i]);
            TensorBasis.ToCoordinates([.. columns[i]], columns[i]);
        }

        ToCoordinates = Matrix<double>.Build.DenseOfColumnArrays(columns).ToRowArrays()[..TensorBasis.Dimensions];
    }

    public int Images { get; }

    public double LargestB { get; }

    /// <summary>The orthonormal factor Q, with one row for each image.</summary>
    public DesignMatrix Basis { get; }

    /// <summary>For each row q of Q, the lower triangle of q·qᵀ.</summary>
    public DesignMatrix Products { get; }

    /// <summary>Each image's leverage in an unweighted fit of all images.</summary>
    public double[] Leverages { get; }

    /// <summary>The rows of R⁻¹, which take the coefficients to the unknowns.</summary>
    public double[][] ToUnknowns { get; }

    /// <summary>The rows that take the coefficients to the coordinates of <see cref="TensorBasis"/>.</summary>
    public double[][] ToCoordinates { get; }

    /// <summary>The mean row of Q over the weighted images.</summary>
    public double[] TypicalRow { get; }

    private static double[] PairProducts(double[] row)
    {
        var products = new double[Unknowns * (Unknowns + 1) / 2];
        for (int i = 0, next = 0; i < Unknowns; i++)
        {
            for (int j = 0; j <= i; j++)
                products[next++] = row[i] * row[j];
        }

        return products;
    }
}
