using System.Diagnostics;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers;

/// <summary>
/// Collects garbage early, so that a process keeps to its memory. The buffers of tiles that are loaded or written are
/// large enough to reach the oldest generation, where .NET would let hundreds of megabytes of them pile up. This is
/// done only in the tessera program, whose runtime configuration allows it, and never in a program that calls the
/// library.
/// </summary>
internal static class SpentBuffers
{
    private const long LeastAllowance = 32 << 20;

    /// <summary>Within the margin of the limit, this much garbage is worth a collection.</summary>
    private const long AllowanceNearLimit = 4 << 20, Margin = 24 << 20;

    /// <summary>Asking the system for the resident size takes as long as a small tile's kernel.</summary>
    private const long BytesBetweenLooks = 1 << 20;

    /// <summary>With fewer voxels, what loading leaves behind is not worth a pause.</summary>
    private const long FewestToReturn = 3 << 18;

    private const int MillisecondsBetweenPeaks = 50;

    private static readonly bool OwnsProcess = AppContext.TryGetSwitch("Tessera.OwnsProcess", out bool owns) && owns;

    private static long survived, nextLook, peak, nextPeak;

    /// <summary>The most that the process may hold resident.</summary>
    public static long Limit { get; set; } = long.MaxValue;

    /// <summary>The most bytes that this process has held resident.</summary>
    public static long PeakOfProcess
    {
        get
        {
            // Asking the system takes as long as a small job, so one answer serves the jobs that end together.
            long now = Environment.TickCount64;
            if (now >= Volatile.Read(ref nextPeak))
            {
                using var process = Process.GetCurrentProcess();
                Volatile.Write(ref peak, process.PeakWorkingSet64);
                Volatile.Write(ref nextPeak, now + MillisecondsBetweenPeaks);
            }

            return Volatile.Read(ref peak);
        }
    }

    /// <summary>
    /// Gives the system back what loading has left in the heap, unless much of the heap is still in use.
    /// </summary>
    public static void Return(long voxels)
    {
        if (OwnsProcess && voxels >= FewestToReturn && Volatile.Read(ref survived) < 8 * LeastAllowance)
            Collect(returnsPages: true);
    }

    /// <summary>Gives the system back the heap's free pages, if more bytes would come near the limit.</summary>
    public static void MakeRoom(long bytes)
    {
        if (OwnsProcess && IsNearLimit(bytes))
            Collect(returnsPages: true);
    }

    /// <param name="allowance">The garbage that does no harm, if that is more than usual.</param>
    public static void ReclaimIfDue(long allowance = 0)
    {
        long before = Volatile.Read(ref survived),
            due = before + Math.Max(Math.Max(LeastAllowance, allowance), before / 4);
        long held = OwnsProcess ? GC.GetTotalMemory(forceFullCollection: false) : 0;
        if (held < Math.Max(before + AllowanceNearLimit, Volatile.Read(ref nextLook)) && held < due)
            return;
        Volatile.Write(ref nextLook, held + BytesBetweenLooks);
        bool isNear = IsNearLimit(0);
        if (isNear || held >= due)
            Collect(returnsPages: isNear);
    }

    /// <summary>A collection itself takes memory, in proportion to what it keeps.</summary>
    private static bool IsNearLimit(long more) =>
        Environment.WorkingSet + more > Limit - Margin - Volatile.Read(ref survived) / 16;

    private static void Collect(bool returnsPages)
    {
        if (returnsPages)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            NativePages.Trim();
        }
        else
        {
            GC.Collect();
        }

        Volatile.Write(ref nextLook, 0);
        Volatile.Write(ref survived, GC.GetTotalMemory(forceFullCollection: false));
    }
}
