using Tessera.Node.Clustering;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// What an iteration costs with tiles of some shape, in units of its arithmetic alone. Tiles that rest should be thin
/// along the sweep, so that memory holds many layers and each visit gives many iterations; but thin ones have large halos.
/// </summary>
/// <param name="need">The algorithm's.</param>
/// <param name="grid">The image's size.</param>
/// <param name="share">That of its voxels which are not background.</param>
/// <param name="nodes">The processes.</param>
internal sealed class TileCosts(MemoryNeed need, Int3 grid, double share, IReadOnlyList<NodeOffer> nodes)
{
    /// <summary>In voxel updates: a visit of one voxel to a disk of about 1 GB/s, and the messages of a tile's stage.</summary>
    private const double Visit = 2, Messages = 2000;

    /// <summary>In voxels along a cut: computing and copying its halo, and the empty lanes if it cuts the rows.</summary>
    private const double Cut = 1.5, CutOfRows = 8;

    /// <summary>The middle of a brain is fuller than its mean, and an estimated share may be too low.</summary>
    private const double Unevenness = 1.15;

    /// <summary>Those that work, are ready and are being moved, which the wavefront cannot use.</summary>
    private const int TilesInFlightPerThread = 3;

    private const long Smallest = 2048;

    private const int LeastHalosAcross = 2;

    private readonly NodeOffer node = nodes.MinBy(offer => offer.Memory);

    /// <summary>The usual size if its tiles fit, and otherwise the cheapest.</summary>
    public Int3 Choose(bool inCluster)
    {
        Int3 usual = TileSizing.Choose(grid, share, nodes.Sum(offer => offer.Threads), inCluster, need.WalksLines);

        // A tile should not be mostly halo.
        for (int axis = 0; axis < 3; axis++)
        {
            Int3 wider = usual.With(axis, (grid[axis] - 1) / Math.Max(1, grid[axis] / Math.Max(1, LeastHalosAcross * need.Reach[axis])) + 1);
            usual = wider[axis] > usual[axis] && wider.Volume <= Plan.LargestTile ? wider : usual;
        }
        var tiling = new Tiling(grid, usual);
        if (tiling.Layout.Volume <= Plan.MostTiles && BytesOfNode(tiling) <= Room(tiling))
            return usual;
        Tiling[] shapes = [.. Shapes(Math.Max(usual.Volume, 2 * grid.Volume / Plan.MostTiles)).Append(usual).Distinct()
            .Select(size => new Tiling(grid, size)).Where(shape => shape.Layout.Volume <= Plan.MostTiles)];
        return shapes.MinBy(shape => (Of(shape), need.OfFullTile(shape) - Room(shape))).TileSize;
    }

    /// <summary>Infinite if not even one tile fits.</summary>
    public double Of(Tiling tiling)
    {
        (Int3 size, Int3 layers) = (tiling.TileSize, tiling.Layout.Size);
        (double room, double tile, double all) = (Room(tiling), need.OfFullTile(tiling), BytesOfNode(tiling));
        double work = 1 + Messages / size.Volume
            + Enumerable.Range(0, 3).Sum(axis => (axis == grid.RowAxis() ? CutOfRows : Cut) * (layers[axis] - 1) / grid[axis]);
        if (all <= room)
            return work;
        if (room < tile)
            return double.PositiveInfinity;

        // A node's block has the image's proportions.
        int sweep = Enumerable.Range(0, 3).MaxBy(axis => layers[axis]);
        double layersOfNode = layers[sweep] / Math.Pow(nodes.Count, grid.UsedAxes() == Int3.One ? 1 / 3.0 : 1 / 2.0);
        double inFlight = TilesInFlightPerThread * node.Threads * tile, window = (room - inFlight) / all * layersOfNode;
        double visits = (1 - room / all) / Math.Max(1, window) * tile / (size.Volume * need.BytesPerVoxel);

        // Most formats of volumes run fastest along the first axis or the last, and are slow to read in slices across that.
        return (work + Visit * visits) * Math.Max(1, inFlight / room) * (sweep == 1 || grid.Z == 1 ? 1 : 1.1);
    }

    private static int Even(int length, long wanted) => (length - 1) / (int)((length - 1) / Math.Max(1, wanted) + 1) + 1;

    private double Room(Tiling tiling) => node.Memory - need.Overhead(node, tiling, tiling.Layout.Volume / nodes.Count + 1);

    private double BytesOfNode(Tiling tiling) =>
        need.OfFullTile(tiling) / tiling.TileSize.Volume * grid.Volume * Math.Min(1, Unevenness * share) / nodes.Count;

    /// <summary>Slabs across each axis, of many thicknesses and volumes, with rows of several lengths.</summary>
    private IEnumerable<Int3> Shapes(long largest)
    {
        int rows = grid.RowAxis();
        for (long volume = largest; volume >= Smallest; volume /= 2)
        {
            yield return Tiling.OfAbout(grid, volume).TileSize;
            foreach (int axis in Enumerable.Range(0, 3).Where(axis => axis != rows && grid[axis] > 1))
            {
                for (int thickness = 3, other = 3 - axis - rows; thickness <= Math.Min(grid[axis], volume / 32); thickness += (thickness + 3) / 4)
                {
                    foreach (int stretch in (int[])[1, 2, 4])
                    {
                        long area = volume / thickness;
                        int length = Even(grid[rows], Math.Max(stretch * (long)Math.Sqrt(area), area / grid[other]));
                        yield return Int3.One.With(axis, thickness).With(rows, length).With(other, Even(grid[other], area / length));
                    }
                }
            }
        }
    }
}
