using MathNet.Numerics;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A smooth map of the noise's deviation. Each voxel gives a mean square, which is χ²-distributed around the variance.
/// Their logarithms are averaged, so that a few wild voxels do little harm: first within cells, and then between the
/// centres of the cells. A piece of the image is measured when it is first needed, so a node measures only around its
/// own tiles. Several threads may use the map at once.
/// </summary>
internal sealed class NoiseMap
{
    private const int ShortestEdge = 4, MostCells = 1 << 21;

    /// <summary>The range of a voxel's logarithm, relative to the typical variance.</summary>
    private const double LeastLog = -10, MostLog = 7;

    /// <summary>The variance of the map's logarithm before any voxel is seen.</summary>
    private const double PriorVariance = 0.25;

    private readonly Tiling cells, pieces;
    private readonly double typical, bias, priorVoxels;
    private readonly Func<Box, (VoxelList Voxels, double[] Squares)> meanSquares;
    private readonly OncePerPiece measuring;

    /// <summary>For each cell, the sum of its logarithms and then their count.</summary>
    private readonly float[] sums;

    /// <param name="boxes">The boxes in which the image is best read. They are rounded up to whole cells.</param>
    /// <param name="typical">The deviation that is assumed where no voxel shows it.</param>
    /// <param name="freedom">The degrees of freedom of a mean square.</param>
    /// <param name="meanSquares">
    /// Returns one for some voxels of a box, or NaN. Neither they nor their order may depend on the box.
    /// </param>
    public NoiseMap(Tiling boxes, double typical, int freedom, Func<Box, (VoxelList, double[])> meanSquares)
    {
        (Int3 grid, int edge) = (boxes.GridSize, ShortestEdge);
        while (new Tiling(grid, edge * Int3.One).Layout.Volume > MostCells)
            edge *= 2;
        (cells, this.typical, this.meanSquares) = (new Tiling(grid, edge * Int3.One), typical, meanSquares);
        pieces = new Tiling(grid, edge * new Tiling(boxes.TileSize, cells.TileSize).Layout.Size);
        (sums, measuring) = (new float[2 * cells.Count], new OncePerPiece(pieces, Measure));

        // With d degrees of freedom, ln(χ²/d) has the mean ψ(d/2) − ln(d/2), and about the variance 2/d + 3/d².
        bias = SpecialFunctions.DiGamma(freedom / 2.0) - Math.Log(freedom / 2.0);
        priorVoxels = (2 + 3.0 / freedom) / freedom / PriorVariance;
    }

    /// <summary>The deviation at some voxels.</summary>
    public double[] At(VoxelList voxels)
    {
        if (voxels.Count == 0)
            return [];
        (Int3 start, int edge) = (voxels.Box.Start, cells.TileSize.X);
        measuring.Cover(voxels.Box.Grow(edge / 2 * Int3.One));
        Between[] alongX = Along(0, voxels.Box), alongY = Along(1, voxels.Box), alongZ = Along(2, voxels.Box);
        var deviations = new double[voxels.Count];
        for (int i = 0; i < deviations.Length; i++)
        {
            Int3 voxel = voxels.Positions[i];
            Between x = alongX[voxel.X - start.X], y = alongY[voxel.Y - start.Y], z = alongZ[voxel.Z - start.Z];
            (double logs, double count) = (0, priorVoxels);
            for (int corner = 0; corner < 4; corner++)
            {
                int row = (corner < 2 ? x.Below : x.Above) + (corner % 2 == 0 ? y.Below : y.Above);
                double share = (corner < 2 ? 1 - x.Share : x.Share) * (corner % 2 == 0 ? 1 - y.Share : y.Share);
                (double below, double above) = (share * (1 - z.Share), share * z.Share);
                logs += below * sums[row + z.Below] + above * sums[row + z.Above];
                count += below * sums[row + z.Below + 1] + above * sums[row + z.Above + 1];
            }

            deviations[i] = typical * Math.Exp(logs / count / 2);
        }

        return deviations;
    }

    /// <summary>For each place of a box along one axis, the cells between whose centres it lies.</summary>
    private Between[] Along(int axis, Box box)
    {
        (int edge, int last) = (cells.TileSize.X, cells.Layout.End[axis] - 1);
        (int step, var places) = (2 * cells.Layout.Distance(Int3.Unit(axis)), new Between[box.Size[axis]]);
        for (int i = 0; i < places.Length; i++)
        {
            (int above, int past) = Math.DivRem(box.Start[axis] + i + edge / 2, edge);
            places[i] = new Between(step * Math.Max(0, above - 1), step * Math.Min(last, above), (past + 0.5) / edge);
        }

        return places;
    }

    private void Measure(int piece)
    {
        (VoxelList voxels, double[] squares) = meanSquares(pieces[piece]);
        (Box layout, int shift) = (cells.Layout, int.Log2(cells.TileSize.X));
        for (int i = 0; i < squares.Length; i++)
        {
            (Int3 voxel, double ratio) = (voxels.Positions[i], squares[i] / (typical * typical));
            if (double.IsNaN(ratio))
                continue;
            int cell = layout.IndexOf(new Int3(voxel.X >> shift, voxel.Y >> shift, voxel.Z >> shift));
            sums[2 * cell] += (float)(Math.Clamp(Math.Log(ratio), LeastLog, MostLog) - bias);
            sums[2 * cell + 1]++;
        }
    }

    /// <summary>The offsets of two cells among the sums, and the weight of the second.</summary>
    private readonly record struct Between(int Below, int Above, double Share);
}
