namespace Tessera.Coordinator.Running;

/// <summary>
/// The buffers of a tile that is being loaded or collected are large or live long enough to reach the oldest generation, where the
/// runtime would let hundreds of megabytes of them pile up. The allowance grows with the heap, so a host program with a large one pays little.
/// </summary>
internal static class SpentBuffers
{
    private const long LeastAllowance = 64 << 20;

    private static long survived;

    public static void ReclaimIfDue()
    {
        long before = Volatile.Read(ref survived);
        if (GC.GetTotalMemory(forceFullCollection: false) < before + Math.Max(LeastAllowance, before / 4))
            return;
        GC.Collect();
        Volatile.Write(ref survived, GC.GetTotalMemory(forceFullCollection: false));
    }
}
