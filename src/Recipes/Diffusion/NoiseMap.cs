using System.Runtime.CompilerServices;
using MathNet.Numerics;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A smooth map of the noise's deviation. Each voxel gives a mean square, which is χ²-distributed around the variance.
/// Their logarithms are averaged, so that a few wild voxels do little harm: first within cells, and then between the
/// centres of the cells. A cell is measured when it is first needed, so a node measures only around its own tiles.
/// Several threads may use the map at once.
/// </summary>
internal sealed class NoiseMap
{
    private const int ShortestEdge = 4, MostCells = 1 << 21;

    /// <summary>The range of a voxel's logarithm, relative to the typical variance.</summary>
    private const double LeastLog = -10, MostLog = 7;

    /// <summary>The variance of the map's logarithm before any voxel is seen.</summary>
    private const double PriorVariance = 0.25;

    private readonly Tiling cells;
    private readonly double typical, bias, priorVoxels;
    private readonly Func<Box, double[]> meanSquares;

    /// <summary>
    /// For each cell, the bits of two floats: the sum of its logarithms, and 1 more than their count. So it is 0 until
    /// the cell is measured. Two threads that measure the same cell write the same bits.
    /// </summary>
    private readonly long[] sums;

    /// <param name="grid">The image's size.</param>
    /// <param name="typical">The deviation that is assumed where no voxel shows it.</param>
    /// <param name="freedom">The degrees of freedom of a mean square.</param>
    /// <param name="meanSquares">Returns one for each voxel of a box, or NaN. It must not depend on the box.</param>
    public NoiseMap(Int3 grid, double typical, int freedom, Func<Box, double[]> meanSquares)
    {
        int edge = ShortestEdge;
        while (new Tiling(grid, edge * Int3.One).Layout.Volume > MostCells)
            edge *= 2;
        (cells, this.typical, this.meanSquares) = (new Tiling(grid, edge * Int3.One), typical, meanSquares);
        sums = new long[cells.Count];

        // With d degrees of freedom, ln(χ²/d) has the mean ψ(d/2) − ln(d/2), and about the variance 2/d + 3/d².
        bias = SpecialFunctions.DiGamma(freedom / 2.0) - Math.Log(freedom / 2.0);
        priorVoxels = (2 + 3.0 / freedom) / freedom / PriorVariance;
    }

    /// <summary>The deviation at some voxels of a box, which are given by their indices in it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] At(Box box, ReadOnlySpan<int> voxels)
    {
        if (voxels.IsEmpty)
            return [];
        (Box layout, int edge) = (cells.Layout, cells.TileSize.X);
        Int3 half = edge / 2 * Int3.One, last = layout.End - Int3.One;
        Int3 CellBelow(Int3 voxel) => (voxel + half) / cells.TileSize - Int3.One;
        Measure(new Box(CellBelow(box.Start), CellBelow(box.End - Int3.One) + 2 * Int3.One).Intersect(layout));

        var deviations = new double[voxels.Length];
        for (int i = 0; i < voxels.Length; i++)
        {
            Int3 voxel = box.PositionOf(voxels[i]), below = CellBelow(voxel), past = voxel - half - edge * below;
            (double x, double y, double z) = ((past.X + 0.5) / edge, (past.Y + 0.5) / edge, (past.Z + 0.5) / edge);
            (double logs, double count) = (0, priorVoxels);
            for (int corner = 0; corner < 8; corner++)
            {
                var step = new Int3(corner >> 2, (corner >> 1) & 1, corner & 1);
                double share = (step.X == 1 ? x : 1 - x) * (step.Y == 1 ? y : 1 - y) * (step.Z == 1 ? z : 1 - z);
                long bits = Volatile.Read(ref sums[layout.IndexOf(Int3.Min(last, Int3.Max(Int3.Zero, below + step)))]);
                logs += share * BitConverter.Int32BitsToSingle((int)(bits >> 32));
                count += share * (BitConverter.Int32BitsToSingle((int)bits) - 1);
            }

            deviations[i] = typical * Math.Exp(logs / count / 2);
        }

        return deviations;
    }

    /// <summary>Measures the smallest box of cells that holds all those that are wanted and not yet known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Measure(Box wanted)
    {
        (Box layout, var missing) = (cells.Layout, new Box(wanted.End, wanted.Start));
        foreach (Int3 cell in wanted)
        {
            if (Volatile.Read(ref sums[layout.IndexOf(cell)]) == 0)
                missing = new Box(Int3.Min(missing.Start, cell), Int3.Max(missing.End, cell + Int3.One));
        }

        if (missing.Volume == 0)
            return;
        var box = new Box(missing.Start * cells.TileSize, Int3.Min(cells.GridSize, missing.End * cells.TileSize));
        double[] squares = meanSquares(box);
        foreach (Int3 cell in missing)
        {
            (double logs, int count) = (0, 0);
            foreach (Int3 voxel in new Box(cell * cells.TileSize, (cell + Int3.One) * cells.TileSize).Intersect(box))
            {
                double ratio = squares[box.IndexOf(voxel)] / (typical * typical);
                if (!double.IsNaN(ratio))
                    (logs, count) = (logs + Math.Clamp(Math.Log(ratio), LeastLog, MostLog) - bias, count + 1);
            }

            long bits = (long)BitConverter.SingleToInt32Bits((float)logs) << 32;
            Volatile.Write(ref sums[layout.IndexOf(cell)], bits | BitConverter.SingleToUInt32Bits(count + 1));
        }
    }
}
