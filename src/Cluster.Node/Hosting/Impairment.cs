using System.Diagnostics;

namespace Tessera.Node.Hosting;

internal enum Ailment
{
    Slow,
    Partition,
    Drop,
}

/// <summary>The faults that a node is made to have for a while, on the orders of the coordinator that started it.</summary>
internal sealed class Impairment
{
    private const int Slowdown = 4;
    private const double DroppedShare = 0.2;

    private readonly long[] ends = new long[Enum.GetValues<Ailment>().Length];

    public bool IsCutOff => Has(Ailment.Partition);

    public void Begin(Ailment ailment, TimeSpan duration) =>
        Volatile.Write(ref ends[(int)ailment], Stopwatch.GetTimestamp() + (long)(duration.TotalSeconds * Stopwatch.Frequency));

    /// <summary>Whether the next frame to another process goes out.</summary>
    public bool LetsFramePass() => !IsCutOff && !(Has(Ailment.Drop) && Random.Shared.NextDouble() < DroppedShare);

    /// <summary>Stretches the computing that began at that timestamp. A sleep would be too coarse for small tiles.</summary>
    public void HoldUp(long start)
    {
        if (!Has(Ailment.Slow))
            return;
        for (long end = start + Slowdown * (Stopwatch.GetTimestamp() - start); Stopwatch.GetTimestamp() < end;)
            Thread.Yield();
    }

    private bool Has(Ailment ailment) => Stopwatch.GetTimestamp() < Volatile.Read(ref ends[(int)ailment]);
}
