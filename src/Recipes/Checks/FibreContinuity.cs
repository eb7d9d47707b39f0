using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Recipes.Checks;

/// <summary>
/// Measures how well the tensors of a fixed sample of blocks follow their tracts. Fibres seldom end in white matter,
/// so the field A = (D − λ₃·I)/‖D‖ has almost no divergence along its main direction v. That divergence is a sum of one
/// term tⱼ for each axis of the grid, and the score Σ(Σⱼ tⱼ)² / ΣΣⱼ tⱼ² tells how far these terms cancel. It is about
/// 0.4 in a brain. Noise gives 1, whatever the voxels' shape and however it is correlated along the axes.
/// </summary>
internal sealed class FibreContinuity
{
    private const int VoxelsPerBlock = 512, WantedCells = 12_000, MostBlocks = 48, MostVisits = 1024, VisitsAtOnce = 16;

    /// <summary>In tissue, b times the mean diffusivity is at least this.</summary>
    private const double LeastDecay = 0.1;

    /// <summary>In tissue, λ₃/λ₁ is at least this. The fits of air and bone often fall short of it.</summary>
    private const double LeastRatio = 0.05;

    /// <summary>
    /// A cell has four rows, each indexed by 3j + k. Three hold the part of ∂ⱼAᵢₖ across v, and the last Σᵢ vᵢ·∂ⱼAᵢₖ.
    /// </summary>
    private const int Row = 9, CellWidth = 4 * Row;

    /// <summary>Where Aᵢₖ lies among the six entries, at 3i + k.</summary>
    private static readonly int[] Entry = [0, 1, 2, 1, 3, 4, 2, 4, 5];

    private static readonly double[] Difference = [-0.5, 0, 0.5], Smoothing = [0.25, 0.5, 0.25];

    private readonly List<double[]> blocks = [];
    private readonly double leastDiffusivity;

    /// <summary>Holds 1 for each axis that is long enough for a central difference, and 0 for the others.</summary>
    private readonly Int3 reach;

    /// <param name="input">The voxelwise fit.</param>
    /// <param name="b">The largest b-value.</param>
    /// <param name="threads">How many blocks are worked on at once. The sample does not depend on it.</param>
    /// <param name="cancellation">Ends the sampling.</param>
    public FibreContinuity(IRestorable input, double b, int threads, CancellationToken cancellation)
    {
        leastDiffusivity = LeastDecay / b;
        reach = new Int3(input.Size.X >= 3 ? 1 : 0, input.Size.Y >= 3 ? 1 : 0, input.Size.Z >= 3 ? 1 : 0);
        (var tiling, var grid) = (Tiling.OfAbout(input.Size, VoxelsPerBlock), Box.Of(input.Size));
        double[]? CellsIn(Box box)
        {
            Int3 middle = box.Start + box.Size / new Int3(2, 2, 2);
            Box probe = new Box(middle - Int3.One, middle + Int3.One).Intersect(grid);
            return tiling.Count > MostBlocks && !IsTissue(input.ReadMeasured(probe))
                ? null
                : CellsOf(input.ReadMeasured(box.Grow(reach).Intersect(grid)));
        }

        int visits = reach.X + reach.Y + reach.Z >= 2 ? MostVisits : 0;
        foreach (Box[] boxes in tiling.Scattered().Take(visits).Chunk(VisitsAtOnce))
        {
            var found = new double[]?[boxes.Length];
            Workers.ForEach(boxes.Length, threads, i => found[i] = CellsIn(boxes[i]), cancellation);
            foreach (double[] cells in found.OfType<double[]>())
            {
                blocks.Add(cells);
                Cells += cells.Length / CellWidth;
                if (Cells >= WantedCells || blocks.Count == MostBlocks)
                    return;
            }
        }
    }

    /// <summary>The number of sampled voxels whose neighbours are all tissue.</summary>
    public int Cells { get; }

    /// <summary>Scores the divergence along the fibres, which a tract's bends leave at zero.</summary>
    /// <param name="toGrid">Takes a direction in the tensors' frame to steps along the grid's axes.</param>
    public double Splay(Matrix<double> toGrid) => Score(toGrid.ToRowMajorArray(), firstRow: 3, rows: 1);

    /// <summary>Scores the divergence across the fibres, which is their curvature.</summary>
    /// <param name="toGrid">Takes a direction in the tensors' frame to steps along the grid's axes.</param>
    public double Bend(Matrix<double> toGrid) => Score(toGrid.ToRowMajorArray(), firstRow: 0, rows: 3);

    /// <summary>
    /// The standard error of the difference between two values of <see cref="Splay"/>, by the delta method for a ratio
    /// of sums. It takes the cells for independent, so it is too small by a factor of about 2.
    /// </summary>
    public double ErrorOfDifference(Matrix<double> first, Matrix<double> second)
    {
        (double[] a, double[] b) = (first.ToRowMajorArray(), second.ToRowMajorArray());
        ((double sumA, double scaleA), (double sumB, double scaleB)) = (Sums(a, 3, 1), Sums(b, 3, 1));
        double variance = 0;
        foreach (double[] cells in blocks)
        {
            for (int at = 3 * Row; at < cells.Length; at += CellWidth)
            {
                (double ownA, double partsA) = Terms(cells, at, a);
                (double ownB, double partsB) = Terms(cells, at, b);
                double influence = (ownA - partsA * sumA / scaleA) / scaleA - (ownB - partsB * sumB / scaleB) / scaleB;
                variance += influence * influence;
            }
        }

        return Math.Sqrt(variance);
    }

    /// <summary>Returns (Σⱼ tⱼ)² and Σⱼ tⱼ² for one row of a cell.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Square, double Squares) Terms(double[] cells, int at, double[] m)
    {
        double x = m[0] * cells[at] + m[1] * cells[at + 1] + m[2] * cells[at + 2];
        double y = m[3] * cells[at + 3] + m[4] * cells[at + 4] + m[5] * cells[at + 5];
        double z = m[6] * cells[at + 6] + m[7] * cells[at + 7] + m[8] * cells[at + 8];
        return ((x + y + z) * (x + y + z), x * x + y * y + z * z);
    }

    private double Score(double[] toGrid, int firstRow, int rows)
    {
        (double sum, double scale) = Sums(toGrid, firstRow, rows);
        return scale > 0 ? sum / scale : 1;
    }

    private (double Sum, double Scale) Sums(double[] toGrid, int firstRow, int rows)
    {
        (double sum, double scale) = (0, 0);
        foreach (double[] cells in blocks)
        {
            for (int at = firstRow * Row; at < cells.Length; at += CellWidth)
            {
                for (int row = 0; row < rows; row++)
                {
                    (double square, double squares) = Terms(cells, at + row * Row, toGrid);
                    (sum, scale) = (sum + square, scale + squares);
                }
            }
        }

        return (sum, scale);
    }

    private bool IsTissue(Patch probe) => probe.Points.Length > 0
        && probe.Points.Chunk(6).All(tensor => SymmetricTensor.Of(tensor).MeanDiffusivity > leastDiffusivity);

    /// <summary>Returns A for each voxel, or NaN if it is no tissue.</summary>
    private double[] FibreField(Patch block)
    {
        double[] field = block.Spread(block.Points, 6), spectra = Spectra.Of(field);
        for (int at = 0; at < field.Length; at += 6)
        {
            var tensor = SymmetricTensor.Of(field.AsSpan(at));
            (double largest, double smallest) = (spectra[at], spectra[at + 2]);
            bool isTissue = tensor.MeanDiffusivity > leastDiffusivity && smallest > LeastRatio * largest;
            double factor = isTissue ? 1 / Math.Sqrt(tensor.SquaredNorm) : double.NaN;
            tensor.PlusIdentity(-smallest).CopyTo(field.AsSpan(at));
            for (int i = 0; i < 6; i++)
                field[at + i] *= factor;
        }

        return field;
    }

    /// <summary>Sobel's filter gives the derivatives, and the same smoothing gives the direction v.</summary>
    private double[] CellsOf(Patch block)
    {
        (Box box, double[] smooth) = (block.Box, FibreField(block));
        double[][] slopes = [smooth, smooth, smooth];
        for (int axis = 0; axis < 3; axis++)
        {
            int stride = 6 * box.Distance(Int3.Unit(axis)) * reach[axis];
            for (int j = 0; j < 3; j++)
                slopes[j] = Filter(slopes[j], stride, j == axis ? Difference : Smoothing);
            smooth = Filter(smooth, stride, Smoothing);
        }

        List<int> starts = [];
        foreach (Int3 position in box.Grow(-reach).Intersect(box))
        {
            if (double.IsFinite(smooth[6 * box.IndexOf(position)]))
                starts.Add(6 * box.IndexOf(position));
        }

        (var means, var cells) = (new double[6 * starts.Count], new double[CellWidth * starts.Count]);
        for (int cell = 0; cell < starts.Count; cell++)
            Array.Copy(smooth, starts[cell], means, 6 * cell, 6);
        double[] spectra = Spectra.Of(means);
        for (int cell = 0; cell < starts.Count; cell++)
        {
            ReadOnlySpan<double> v = spectra.AsSpan(Spectra.Width * cell + 3, 3);
            for (int place = 0; place < Row; place++)
            {
                ReadOnlySpan<double> slope = slopes[place / 3].AsSpan(starts[cell], 6);
                int k = place % 3;
                double along = v[0] * slope[Entry[k]] + v[1] * slope[Entry[3 + k]] + v[2] * slope[Entry[6 + k]];
                for (int i = 0; i < 3; i++)
                    cells[CellWidth * cell + Row * i + place] = slope[Entry[3 * i + k]] - along * v[i];
                cells[CellWidth * cell + Row * 3 + place] = along;
            }
        }

        return cells;
    }

    /// <summary>A filter of three taps along one axis. Its values at the block's faces are never used.</summary>
    private static double[] Filter(double[] values, int stride, double[] taps)
    {
        var filtered = new double[values.Length];
        for (int i = stride; i < values.Length - stride; i++)
            filtered[i] = taps[0] * values[i - stride] + taps[1] * values[i] + taps[2] * values[i + stride];
        return filtered;
    }
}
