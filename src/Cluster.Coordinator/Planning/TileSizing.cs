using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// Chooses the tile size when the user names none. It affects speed and memory only, never the result. Tiles that spill
/// should be thin along the sweep, so that memory holds many layers and each visit gives many iterations. But thin
/// tiles have large halos, so their shape is chosen by a model of an iteration's cost.
/// </summary>
/// <param name="need">The memory that the algorithm needs.</param>
/// <param name="grid">The image's size.</param>
/// <param name="share">The share of its voxels that are not background.</param>
/// <param name="nodes">The processes.</param>
internal sealed class TileSizing(MemoryNeed need, Int3 grid, double share, IReadOnlyList<NodeResources> nodes)
{
    /// <summary>Large tiles have few halos, but the buffers that read and write them should stay small.</summary>
    private const long LargestInMemory = 1 << 18, SmallestInMemory = 8192;

    /// <summary>
    /// With several tiles, a thread has work while some wait for halos, and uneven tiles average out.
    /// </summary>
    private const int TilesPerThread = 4;

    /// <summary>
    /// A small image without background needs no evening out, and each cut adds halos. So its nodes take fewer tiles,
    /// up to this size, but still enough in all for a node that joins.
    /// </summary>
    private const int LargestOfSmallJob = 1 << 17, FewestOfSmallJob = 16;

    private const double ShareOfFullImage = 0.95;

    /// <summary>With fewer tiles per thread than this, their number should divide evenly.</summary>
    private const int EvenEnough = 20;

    /// <summary>The cost, in voxel updates, of spilling a voxel at about 1 GB/s, and of a stage's messages.</summary>
    private const double Visit = 2, Messages = 2000;

    /// <summary>The cost of a voxel at a cut, for its halo. A cut across the rows also leaves lanes empty.</summary>
    private const double Cut = 1.5, CutOfRows = 8;

    /// <summary>The middle of a brain is fuller than its mean, and an estimated share may be too low.</summary>
    private const double Unevenness = 1.15;

    /// <summary>The wavefront cannot use the memory of tiles that are working, queued or being loaded.</summary>
    private const int TilesInFlightPerThread = 3;

    private const long Smallest = 2048;

    private const int LeastHalosAcross = 2;

    private readonly NodeResources node = nodes.MinBy(each => each.Memory)!;

    /// <summary>The factors of a number of nodes by which their blocks are cut, in this order.</summary>
    public static int[] SmallPrimes { get; } = [5, 3, 2];

    /// <summary>Returns the usual size if such tiles fit in memory, and otherwise the cheapest shape.</summary>
    public Int3 Choose(bool inCluster)
    {
        Int3 usual = InMemory(nodes.Sum(each => each.Threads), inCluster);

        // A tile should not be mostly halo.
        for (int axis = 0; axis < 3; axis++)
        {
            int cuts = Math.Max(1, grid[axis] / Math.Max(1, LeastHalosAcross * need.Reach[axis]));
            Int3 wider = usual.With(axis, (grid[axis] - 1) / cuts + 1);
            usual = wider[axis] > usual[axis] && wider.Volume <= Survey.LargestTile ? wider : usual;
        }
        var tiling = new Tiling(grid, usual);
        if (tiling.Layout.Volume <= Survey.MostTiles && BytesOfNode(tiling) <= Room(tiling))
            return usual;
        Tiling[] shapes = [.. Shapes(Math.Max(usual.Volume, 2 * grid.Volume / Survey.MostTiles)).Append(usual)
            .Distinct().Select(size => new Tiling(grid, size)).Where(shape => shape.Layout.Volume <= Survey.MostTiles)];
        return shapes.MinBy(shape => (CostOf(shape), need.OfFullTile(shape) - Room(shape))).TileSize;
    }

    /// <summary>The cost of an iteration over that of its arithmetic. It is infinite if no tile fits.</summary>
    public double CostOf(Tiling tiling)
    {
        (Int3 size, Int3 layers) = (tiling.TileSize, tiling.Layout.Size);
        (double room, double tile, double all) = (Room(tiling), need.OfFullTile(tiling), BytesOfNode(tiling));
        double work = 1 + Messages / size.Volume
            + Enumerable.Range(0, 3).Sum(
                axis => (axis == grid.RowAxis() ? CutOfRows : Cut) * (layers[axis] - 1) / grid[axis]);
        if (all <= room)
            return work;
        if (room < tile)
            return double.PositiveInfinity;

        // A node's block has the image's proportions.
        int sweep = Enumerable.Range(0, 3).MaxBy(axis => layers[axis]);
        double layersOfNode = layers[sweep] / Math.Pow(nodes.Count, grid.UsedAxes() == Int3.One ? 1 / 3.0 : 1 / 2.0);
        double inFlight = TilesInFlightPerThread * node.Threads * tile;
        double window = (room - inFlight) / all * layersOfNode;
        double visits = (1 - room / all) / Math.Max(1, window) * tile / (size.Volume * need.BytesPerVoxel);

        // Most formats store the first or the last axis fastest, and are slow to read in slices across that axis.
        return (work + Visit * visits) * Math.Max(1, inFlight / room) * (sweep == 1 || grid.Z == 1 ? 1 : 1.1);
    }

    private static int Even(int length, long wanted) =>
        (length - 1) / (int)((length - 1) / Math.Max(1, wanted) + 1) + 1;

    /// <summary>The size for tiles that all stay in memory.</summary>
    private Int3 InMemory(int threads, bool inCluster)
    {
        long wanted = threads == 1 ? grid.Volume : Math.Max(grid.Volume / (TilesPerThread * threads), SmallestInMemory);
        if (nodes.Count > 1 && share >= ShareOfFullImage)
            wanted = Math.Max(wanted, Math.Min(grid.Volume / Math.Max(threads, FewestOfSmallJob), LargestOfSmallJob));
        if (wanted > LargestInMemory)
            wanted = Math.Min(wanted, !inCluster && share < 0.5 ? 2 * LargestInMemory : LargestInMemory);
        Int3 blocks = BlocksOfNodes(), cuts = blocks, size = (grid - Int3.One) / cuts + Int3.One;
        bool IsUneven() => cuts.Volume % threads != 0 && cuts.Volume < EvenEnough * threads;
        while (size.Volume > wanted || (size.Volume > SmallestInMemory && IsUneven()))
        {
            // Long rows load fastest, so their axis is cut last, unless lines are walked in every direction.
            int rows = grid.RowAxis(), longest = size.X >= size.Y || rows < 2 ? 0 : 1;
            long aspect = need.WalksLines ? 1 : rows == 2 ? 2 : 16;
            cuts += blocks * Int3.Unit(aspect * size[longest] <= size[rows] || size[longest] == 1 ? rows : longest);
            size = (grid - Int3.One) / cuts + Int3.One;
        }

        // In an image, sides that are multiples of a block give lines that fill their lanes.
        Int3 block = Solvers.Lanes.Block.Width * Int3.One;
        return need.WalksLines && grid.Z == 1 ? Int3.Min(grid, ((size - Int3.One) / block + Int3.One) * block) : size;
    }

    /// <summary>
    /// How often each axis is cut into the nodes' blocks. Tiles that divide these blocks let them meet in flat faces,
    /// which have the fewest halos.
    /// </summary>
    private Int3 BlocksOfNodes()
    {
        (Int3 blocks, int left) = (Int3.One, nodes.Count);
        foreach (int prime in SmallPrimes)
        {
            for (; left % prime == 0 && grid.Volume / blocks.Volume / prime >= SmallestInMemory; left /= prime)
            {
                Int3 size = grid / blocks;
                int axis = Enumerable.Range(0, 3).MaxBy(one => size[one]);
                blocks = blocks.With(axis, prime * blocks[axis]);
            }
        }

        return blocks;
    }

    private double Room(Tiling tiling) =>
        node.Memory - need.Overhead(node, tiling, tiling.Layout.Volume / nodes.Count + 1);

    private double BytesOfNode(Tiling tiling) =>
        need.OfFullTile(tiling) / tiling.TileSize.Volume * grid.Volume
            * Math.Min(1, Unevenness * share) / nodes.Count;

    /// <summary>Slabs across each axis, of many thicknesses and volumes, with rows of several lengths.</summary>
    private IEnumerable<Int3> Shapes(long largest)
    {
        int rows = grid.RowAxis();
        for (long volume = largest; volume >= Smallest; volume /= 2)
        {
            yield return Tiling.OfAbout(grid, volume).TileSize;
            foreach (int axis in Enumerable.Range(0, 3).Where(axis => axis != rows && grid[axis] > 1))
            {
                (int other, long thickest) = (3 - axis - rows, Math.Min(grid[axis], volume / 32));
                for (int thickness = 3; thickness <= thickest; thickness += (thickness + 3) / 4)
                {
                    foreach (int stretch in (int[])[1, 2, 4])
                    {
                        long area = volume / thickness;
                        int length = Even(grid[rows], Math.Max(stretch * (long)Math.Sqrt(area), area / grid[other]));
                        yield return Int3.One.With(axis, thickness).With(rows, length)
                            .With(other, Even(grid[other], area / length));
                    }
                }
            }
        }
    }
}
