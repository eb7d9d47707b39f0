using System.Diagnostics;

namespace Tessera.Node.Hosting;

internal enum NodeFault
{
    Slow,
    Partition,
    Drop,
}

/// <summary>The faults that a local node simulates for a while, when the coordinator that started it says so.</summary>
internal sealed class InjectedFaults
{
    private const int Slowdown = 4;
    private const double DroppedShare = 0.2;

    private readonly long[] ends = new long[Enum.GetValues<NodeFault>().Length];

    public bool IsCutOff => Has(NodeFault.Partition);

    public void Begin(NodeFault fault, TimeSpan duration) => Volatile.Write(
        ref ends[(int)fault], Stopwatch.GetTimestamp() + (long)(duration.TotalSeconds * Stopwatch.Frequency));

    /// <summary>Whether the next frame to another process is sent.</summary>
    public bool LetsFramePass() => !IsCutOff && !(Has(NodeFault.Drop) && Random.Shared.NextDouble() < DroppedShare);

    /// <summary>
    /// Stretches the work that began at that timestamp. It spins, as a sleep is too coarse for small tiles.
    /// </summary>
    public void SlowDown(long start)
    {
        if (!Has(NodeFault.Slow))
            return;
        for (long end = start + Slowdown * (Stopwatch.GetTimestamp() - start); Stopwatch.GetTimestamp() < end;)
            Thread.Yield();
    }

    private bool Has(NodeFault fault) => Stopwatch.GetTimestamp() < Volatile.Read(ref ends[(int)fault]);
}
