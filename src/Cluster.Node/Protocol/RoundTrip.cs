using System.Collections.Concurrent;
using System.Diagnostics;

namespace Tessera.Node.Protocol;

/// <summary>
/// How long another process takes to acknowledge, smoothed as in Jacobson, "Congestion avoidance and control". All
/// links to that process share it, because their packets wait in one queue. Times are in ticks.
/// </summary>
internal sealed class RoundTrip(Func<double> clock)
{
    /// <summary>An acknowledgement may wait for up to two ticks.</summary>
    private const double ShortestTimeout = 3, LongestTimeout = 16;

    private readonly Lock gate = new();
    private double mean, deviation, lastHeard = double.NegativeInfinity, latestAnswered = double.NegativeInfinity;

    public double Now => clock();

    /// <summary>Whether a packet had to be sent again since the node last greeted its coordinator.</summary>
    public bool HasRepeated { get; set; }

    /// <summary>Notes that a frame has arrived from that process.</summary>
    public void Hear() => Volatile.Write(ref lastHeard, Now);

    /// <summary>A packet that was sent only once has been acknowledged.</summary>
    public void Measure(double sent)
    {
        lock (gate)
        {
            double error = Now - sent - mean;
            (mean, deviation) = (mean + error / 8, deviation + (Math.Abs(error) - deviation) / 4);
            latestAnswered = Math.Max(latestAnswered, sent);
        }
    }

    /// <summary>
    /// Whether a packet should be sent again. As long as frames arrive from that process and no later packet has been
    /// acknowledged, the packet is taken to be still in the queue.
    /// </summary>
    public bool IsOverdue(double sent, int repeats)
    {
        lock (gate)
        {
            double since = latestAnswered > sent ? sent : Math.Max(sent, Volatile.Read(ref lastHeard));
            double timeout = Math.Max(Math.ScaleB(ShortestTimeout, repeats), mean + 4 * deviation);
            return Now - since >= Math.Min(LongestTimeout, timeout);
        }
    }
}

/// <summary>One process's round trips to each of the others.</summary>
internal sealed class RoundTrips
{
    private readonly ConcurrentDictionary<int, RoundTrip> all = [];

    /// <summary>The nodes to which a packet had to be sent again since the last call.</summary>
    public int[] TakeSuspects()
    {
        List<int> suspects = [];
        foreach ((int node, RoundTrip trip) in all)
        {
            if (trip.HasRepeated)
                suspects.Add(node);
            trip.HasRepeated = false;
        }

        return [.. suspects];
    }

    public RoundTrip To(int node, Func<double> clock) => all.GetOrAdd(node, _ => new RoundTrip(clock));

    public RoundTrip To(int node, TimeSpan tick) => To(node, () => Stopwatch.GetElapsedTime(0) / tick);
}
