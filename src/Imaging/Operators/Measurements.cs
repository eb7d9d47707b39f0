using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Imaging.Operators;

/// <summary>An input that has more or fewer points than the image that it was measured from.</summary>
internal static class Measurements
{
    private const int MostVoxels = 1 << 24;

    /// <summary>
    /// The operator, which holds the measurements, and an image to start from: each voxel has the measurement in which it weighs most,
    /// and one that is in none is a hole. A measurement without data is left out.
    /// </summary>
    public static (ManifoldImage Start, ForwardOperator Operator) Unfold(ManifoldImage measured, string matrix, int[] shape)
    {
        (ArrayInfo info, int width) = (measured.Array.File.Info, measured.Array.SamplesPerVoxel);
        info = new ArrayInfo([.. shape, .. info.ValueShape(measured.GridRank)], info.Type.AsFloat)
        {
            GridRank = shape.Length,
            Hint = info.Hint,
            White = info.White,
        };
        Int3 grid = info.GridSize(shape.Length);
        if (Math.Max(shape.Aggregate(1.0, (product, length) => product * length), measured.Size.Volume) > MostVoxels)
            throw new InputException($"{Setting.Shape.Mention()} takes up to {MostVoxels:N0} voxels and measurements.");
        (Patch patch, double[] samples) = (measured.Read(Box.Of(measured.Size)), measured.Array.Read(Box.Of(measured.Size)));
        FileContext context = measured.Array.File.Context;
        var rows = MatrixMarket.Rows(matrix, measured.Size, grid, context).Index()
            .Where(row => patch.Kinds[row.Index] == VoxelKind.Known).ToArray();
        (double[] start, double[] heaviest) = ([.. Enumerable.Repeat(double.NaN, checked((int)grid.Volume * width))], new double[grid.Volume]);
        foreach ((int row, (int Column, double Weight)[] entries) in rows)
        {
            foreach ((int column, double weight) in entries.Where(entry => entry.Weight > heaviest[entry.Column]))
            {
                heaviest[column] = weight;
                Array.Copy(samples, row * width, start, column * width, width);
            }
        }

        ImageOptions options = measured.Options with { Manifold = measured.ManifoldName, Fill = ImageOptions.FillAll };
        var array = MemoryArray.Of<double>(measured.Array.File.Path, start, info, context);
        SparseOperator weights = MatrixMarket.Operator(rows.Select(row => row.Item.OrderByDescending(entry => entry.Weight)));
        var image = new ManifoldImage(
            array, options, Values.ValueKind.Named(measured.ManifoldName), new Findings([.. measured.Warnings]) { Values = measured.Findings.Values });
        return (image, weights with { Measured = new NumberList(patch.Points) });
    }
}
