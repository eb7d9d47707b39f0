using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>The tile size when the user names none. It affects speed and memory only, never the result.</summary>
internal static class TileSizing
{
    /// <summary>Large tiles have few halos, but the buffers that read and write them should stay small.</summary>
    private const long Largest = 1 << 18, Smallest = 8192;

    /// <summary>Blocks that are read to see how much of an image is background, and the voxels of each.</summary>
    private const int Probes = 48, VoxelsPerProbe = 512;

    /// <summary>Several tiles a thread, so that it has work while others wait for halos, and uneven tiles average out.</summary>
    private const int TilesPerThread = 4;

    /// <summary>With fewer tiles a thread than this, their number should divide evenly.</summary>
    private const int EvenEnough = 20;

    /// <summary>Three deviations below an estimated share.</summary>
    public static double LeastShare(double share) => Math.Max(0, share - 3 * Math.Sqrt((share * (1 - share) + 1.0 / Probes) / Probes));

    /// <summary>For tiles that stay in memory.</summary>
    public static Int3 Choose(Int3 grid, double share, int threads, bool inCluster, bool isSquare = false)
    {
        long wanted = threads == 1 ? grid.Volume : Math.Max(grid.Volume / (TilesPerThread * threads), Smallest);
        if (wanted > Largest)
            wanted = Math.Min(wanted, !inCluster && share < 0.5 ? 2 * Largest : Largest);
        Int3 cuts = Int3.One, size = grid;
        while (size.Volume > wanted || (size.Volume > Smallest && cuts.Volume % threads != 0 && cuts.Volume < EvenEnough * threads))
        {
            // Rows run along the last axis, and long rows load fastest, so it is cut last, unless lines are walked both ways.
            int rows = grid.RowAxis(), longest = size.X >= size.Y || rows < 2 ? 0 : 1;
            int axis = (isSquare ? 1 : rows == 2 ? 2L : 16L) * size[longest] <= size[rows] || size[longest] == 1 ? rows : longest;
            cuts += Int3.Unit(axis);
            size = (grid - Int3.One) / cuts + Int3.One;
        }

        // In an image, so many lines fill their lanes.
        Int3 block = Solvers.Lanes.Block.Width * Int3.One;
        return isSquare && grid.Z == 1 ? Int3.Min(grid, ((size - Int3.One) / block + Int3.One) * block) : size;
    }

    /// <summary>Roughly the share of an image that is not background. A small one counts as full.</summary>
    public static double ShareOfData(IImageSource image)
    {
        if (image.Size.Volume <= Largest)
            return 1;
        (long outside, long all) = (0, 0);
        foreach (Box box in Tiling.OfAbout(image.Size, VoxelsPerProbe).Scattered().Take(Probes))
            (outside, all) = (outside + Census.Of(image.Read(box).Kinds).Outside, all + box.Volume);
        return 1 - (double)outside / all;
    }
}
