using Tessera.Imaging.Values;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Recipes.Dti;

internal static class PositiveTensors
{
    /// <summary>
    /// Raises the eigenvalues of each tensor to its bound, in place. Most tensors are above theirs, and keep their
    /// bits.
    /// </summary>
    public static void Raise(double[] points, Func<SymmetricTensor, double> boundOf)
    {
        (List<int> starts, List<double> tensors, List<double> bounds) = ([], [], []);
        for (int start = 0; start < points.Length; start += 6)
        {
            var tensor = SymmetricTensor.Of(points.AsSpan(start));
            double bound = boundOf(tensor);
            if (tensor.PlusIdentity(-bound).IsSound())
                continue;
            starts.Add(start);
            tensors.AddRange(points.AsSpan(start, 6));
            bounds.Add(bound);
        }

        double[] raised = starts.Count == 0 ? [] : Spectra.Raise([.. tensors], [.. bounds]);
        for (int i = 0; i < starts.Count; i++)
            Array.Copy(raised, 6 * i, points, starts[i], 6);
    }
}
