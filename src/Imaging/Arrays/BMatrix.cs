using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Tessera.Imaging.Arrays;

/// <summary>The b-matrix of an image that is encoded along one direction g is b·g·gᵀ.</summary>
internal static class BMatrix
{
    /// <summary>The imaging gradients add a little to the other eigenvalues, up to this share of b.</summary>
    private const double LargestRest = 0.05;

    /// <summary>From xx, xy, xz, yy, yz, zz to x, y, z and b, or null if the matrix has no single direction.</summary>
    /// <param name="e">The entries.</param>
    /// <param name="unweighted">Up to this trace a matrix is all cross terms, and its image has no direction.</param>
    public static double[]? ToRow(double[] e, double unweighted)
    {
        double trace = e[0] + e[3] + e[5];
        if (!Array.TrueForAll(e, double.IsFinite))
            return null;
        if (trace <= unweighted)
            return trace >= 0 ? [0, 0, 0, trace] : null;
        var matrix = Matrix<double>.Build.Dense(3, 3, [e[0], e[1], e[2], e[1], e[3], e[4], e[2], e[4], e[5]]);
        Evd<double> parts = matrix.Evd(Symmetricity.Symmetric);
        return Math.Abs(parts.D[0, 0]) + Math.Abs(parts.D[1, 1]) <= LargestRest * trace
            ? [.. parts.EigenVectors.Column(2), trace]
            : null;
    }
}
