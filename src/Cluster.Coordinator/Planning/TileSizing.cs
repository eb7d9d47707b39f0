using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>The tile size when the user names none. It affects speed and memory only, never the result.</summary>
internal static class TileSizing
{
    /// <summary>Large tiles have few halos, but a coordinator that only streams them should stay small.</summary>
    private const long LargestAlone = 1 << 19, LargestInCluster = 1 << 18, Smallest = 8192;

    /// <summary>Several tiles a thread, so that it has work while others wait for halos, and uneven tiles average out.</summary>
    private const int TilesPerThread = 4;

    /// <summary>With fewer tiles a thread than this, their number should divide evenly.</summary>
    private const int EvenEnough = 20;

    public static Int3 Choose(Int3 grid, int threads, bool inCluster)
    {
        long largest = inCluster ? LargestInCluster : LargestAlone;
        long wanted = threads == 1 ? largest : Math.Clamp(grid.Volume / (TilesPerThread * threads), Smallest, largest);
        Int3 cuts = Int3.One, size = grid;
        while (size.Volume > wanted || (size.Volume > Smallest && cuts.Volume % threads != 0 && cuts.Volume < EvenEnough * threads))
        {
            // Rows run along the last axis, and long rows load fastest, so it is cut last.
            int axis = 2L * Math.Max(size.X, size.Y) <= size.Z || size.X * (long)size.Y == 1 ? 2 : size.X >= size.Y ? 0 : 1;
            cuts += Int3.Unit(axis);
            size = (grid - Int3.One) / cuts + Int3.One;
        }
        return size;
    }
}
