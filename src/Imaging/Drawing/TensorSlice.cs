using System.Runtime.CompilerServices;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Imaging.Drawing;

/// <summary>What a picture shows of the tensors in the cells of one plane.</summary>
internal sealed class TensorSlice
{
    /// <summary>Each cell has its kind, its FA, its MD and the three parts of its main direction.</summary>
    private const int Width = 6;

    private readonly double[] cells;

    public TensorSlice(ViewPlane plane, Func<Box, Patch> read, int threads, CancellationToken cancellation) =>
        cells = plane.Read(box => Measure(read(box)), Width, threads, cancellation);

    /// <summary>The MD of the cells that hold a tensor.</summary>
    public IEnumerable<double> Diffusivities =>
        Enumerable.Range(0, cells.Length / Width).Where(cell => Kind(cell) == VoxelKind.Known).Select(Diffusivity);

    public VoxelKind Kind(int cell) => (VoxelKind)cells[Width * cell];

    /// <summary>The FA, which is held to 1 for a tensor that is not positive definite.</summary>
    public double Anisotropy(int cell) => cells[Width * cell + 1];

    public double Diffusivity(int cell) => cells[Width * cell + 2];

    /// <summary>The parts of the main direction along these axes of the tensors' frame.</summary>
    public double[] Direction(int cell, Int3 axes) =>
        [cells[Width * cell + 3 + axes.X], cells[Width * cell + 3 + axes.Y], cells[Width * cell + 3 + axes.Z]];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Measure(Patch patch)
    {
        double[] spectra = Spectra.Of(patch.Points), values = new double[patch.Kinds.Length * Width];
        for (int voxel = 0, known = 0; voxel < patch.Kinds.Length; voxel++)
        {
            values[Width * voxel] = (double)patch.Kinds[voxel];
            if (patch.Kinds[voxel] != VoxelKind.Known)
                continue;
            var tensor = SymmetricTensor.Of(patch.Points.AsSpan(6 * known));
            values[Width * voxel + 1] = double.MinNumber(1, tensor.FractionalAnisotropy);
            values[Width * voxel + 2] = tensor.MeanDiffusivity;
            Array.Copy(spectra, Spectra.Width * known++ + 3, values, Width * voxel + 3, 3);
        }

        return values;
    }
}
