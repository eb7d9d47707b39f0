using System.Globalization;
using Tessera.Coordinator.Monitoring;

namespace Tessera.Coordinator.Runtimes;

/// <summary>A fault that is to strike after the first round that reaches an iteration.</summary>
internal sealed record PlannedFault(string Kind, int Iteration)
{
    public const string Kill = "kill", Freeze = "freeze", Slow = "slow", Partition = "partition", Drop = "drop";
    public const string KillCoordinator = "kill-coordinator";

    private const int FewestDrawn = 3, MostDrawn = 6;

    public static IReadOnlyList<string> Kinds { get; } =
        [Kill, Freeze, Fault.Leave, Fault.Join, Slow, Partition, Drop, Fault.Corrupt, KillCoordinator];

    /// <summary>Returns null unless the text is KIND@ITERATION.</summary>
    public static PlannedFault? Parse(string text) =>
        text.Trim().ToLowerInvariant().Split('@') is [var kind, var when] && Kinds.Contains(kind)
            && int.TryParse(when, NumberStyles.None, CultureInfo.InvariantCulture, out int iteration)
            ? new PlannedFault(kind, iteration)
            : null;

    /// <summary>Draws a few faults of these kinds, each before that iteration.</summary>
    public static PlannedFault[] Draw(int seed, IReadOnlyList<string> kinds, int horizon)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, random.Next(FewestDrawn, MostDrawn + 1))
            .Select(_ => new PlannedFault(kinds[random.Next(kinds.Count)], random.Next(Math.Max(1, horizon))))
            .OrderBy(fault => fault.Iteration)];
    }

    public override string ToString() => FormattableString.Invariant($"{Kind}@{Iteration}");
}
