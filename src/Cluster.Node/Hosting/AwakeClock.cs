using System.Diagnostics;

namespace Tessera.Node.Hosting;

/// <summary>
/// Counts the time in which this process has run, if it is read several times a second. Peers are timed by it, so
/// that a job which was suspended as a whole does not take all its members for dead when it wakes.
/// </summary>
internal sealed class AwakeClock(Func<TimeSpan> wall)
{
    private static readonly TimeSpan LongestStep = TimeSpan.FromMilliseconds(500);

    private TimeSpan lastReading = wall(), awake;

    public AwakeClock()
        : this(() => Stopwatch.GetElapsedTime(0))
    {
    }

    public TimeSpan Read()
    {
        TimeSpan now = wall(), step = now - lastReading;
        lastReading = now;
        return awake += step < LongestStep ? step : LongestStep;
    }
}
