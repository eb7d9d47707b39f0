using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Bench.Papers;

/// <summary>
/// The noise of "Total variation regularization for manifold-valued data", section 4.1: 15 directions at b = 800, Rician noise of
/// σ = 90 on a signal of 1000, and a least-squares fit. The paper does not name the directions; these lie on a golden spiral.
/// </summary>
internal static class PaperScan
{
    private const int Directions = 15;
    private const double BValue = 800, Sigma = 0.09;

    /// <summary>From an image of 3×3 matrices to another.</summary>
    public static string Measure(string truth, string path)
    {
        Matrix<double> design = CreateMatrix.DenseOfRowArrays(Enumerable.Range(0, Directions).Select(k =>
        {
            (double z, (double sin, double cos)) = ((k + 0.5) / Directions, Math.SinCos(k * Math.PI * (3 - Math.Sqrt(5))));
            double[] g = [Math.Sqrt(1 - z * z) * cos, Math.Sqrt(1 - z * z) * sin, z];
            return g.SelectMany(_ => g, (a, b) => a * b).ToArray();
        }));
        Matrix<double> fit = design.PseudoInverse();
        using ArrayFile clean = ArrayFormat.OpenFile(truth, FileContext.Local);
        double[] Noisy(double[] tensor, Int3 position)
        {
            var random = new VoxelRandom(1, position);
            return [.. fit * (design * CreateVector.Dense(tensor)).Map(along => -Math.Log(random.Rician(Math.Exp(-BValue * along), Sigma)) / BValue)];
        }
        ComputedImage
            .OnGridOf(clean, 2, [3, 3], box => [.. clean.Read(2, box).Chunk(9).SelectMany((tensor, i) => Noisy(tensor, box.PositionOf(i)))])
            .Save(LocalFiles.At(path));
        return path;
    }
}
