using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>
/// Eigenvalues and main directions of 3×3 tensors in plain arrays, which need not be positive definite.
/// </summary>
internal static class Spectra
{
    /// <summary>The three eigenvalues from the largest down, and then the unit eigenvector of the largest.</summary>
    public const int Width = 6;

    /// <summary>The rows of working memory that either function takes.</summary>
    private const int Rows = 32;

    /// <param name="tensors">xx, xy, xz, yy, yz, zz of one after another.</param>
    public static double[] Of(ReadOnlySpan<double> tensors)
    {
        var space = new Workspace<Lanes256>(Rows);
        var eigen = new Eigen3<Lanes256>(space);
        Block<Lanes256> tensor = space.Block(6), spectrum = space.Block(Width);
        var spectra = new double[tensors.Length];
        for (int first = 0; first < tensors.Length; first += 6 * Block.Width)
        {
            int length = Math.Min(6 * Block.Width, tensors.Length - first);
            tensor.Gather(tensors.Slice(first, length));
            eigen.Decompose(tensor);
            eigen.SortDescending();
            spectrum.Slice(0, 3).CopyFrom(eigen.Values);
            spectrum.Slice(3, 3).CopyFrom(eigen.Vectors);
            spectrum.Scatter(spectra.AsSpan(first, length));
        }

        GC.KeepAlive(space);
        return spectra;
    }

    /// <summary>Returns the tensors with their eigenvalues raised to a bound, which is given for each tensor.</summary>
    public static double[] Raise(double[] tensors, double[] bounds)
    {
        var space = new Workspace<Lanes256>(Rows);
        var eigen = new Eigen3<Lanes256>(space);
        Block<Lanes256> tensor = space.Block(6), spectrum = space.Block(3), bound = space.Block();
        var raised = new double[tensors.Length];
        for (int first = 0; first < bounds.Length; first += Block.Width)
        {
            int count = Math.Min(Block.Width, bounds.Length - first);
            tensor.Gather(tensors.AsSpan(6 * first, 6 * count));
            bound.Gather(bounds.AsSpan(first, count));
            eigen.Decompose(tensor);
            for (int i = 0; i < spectrum.Length; i++)
                spectrum[i] = Lanes256.Max(eigen.Values[i], bound[i % Block<Lanes256>.Bundles]);
            Matrix3<Lanes256>.Compose(eigen.Vectors, spectrum, tensor);
            tensor.Scatter(raised.AsSpan(6 * first, 6 * count));
        }

        GC.KeepAlive(space);
        return raised;
    }
}
