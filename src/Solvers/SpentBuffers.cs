using System.Diagnostics;

namespace Tessera.Solvers;

/// <summary>
/// The buffers of a tile that is being loaded or collected are large or live long enough to reach the oldest generation, where the
/// runtime would let hundreds of megabytes of them pile up. The allowance grows with the heap, so a host program with a large one pays little.
/// </summary>
internal static class SpentBuffers
{
    private const long LeastAllowance = 32 << 20;

    /// <summary>With fewer voxels, what loading leaves behind is not worth a pause.</summary>
    private const long FewestToReturn = 1 << 21;

    private static long survived;

    /// <summary>The most bytes that this process has held resident.</summary>
    public static long PeakOfProcess
    {
        get
        {
            using var process = Process.GetCurrentProcess();
            return process.PeakWorkingSet64;
        }
    }

    /// <summary>Gives the system back what loading has left in the heap, unless that belongs to a host program with a large one.</summary>
    public static void Return(long voxels)
    {
        if (voxels >= FewestToReturn && Volatile.Read(ref survived) < 8 * LeastAllowance)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }

    /// <param name="allowance">The garbage that does no harm, if that is more than usual.</param>
    public static void ReclaimIfDue(long allowance = 0)
    {
        long before = Volatile.Read(ref survived);
        if (GC.GetTotalMemory(forceFullCollection: false) < before + Math.Max(Math.Max(LeastAllowance, allowance), before / 4))
            return;
        GC.Collect();
        Volatile.Write(ref survived, GC.GetTotalMemory(forceFullCollection: false));
    }
}
