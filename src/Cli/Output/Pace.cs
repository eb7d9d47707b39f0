using Tessera.Solvers.Algorithms;

namespace Tessera.Cli.Output;

/// <summary>How far a phase has come.</summary>
/// <param name="Text">What is being done.</param>
/// <param name="Share">From 0 to 1.</param>
/// <param name="SecondsLeft">Null if it cannot be told yet.</param>
internal readonly record struct Stand(string Text, double Share, double? SecondsLeft)
{
    public override string ToString() => SecondsLeft is { } left ? $"{Text}, about {Pace.Words(left)} left" : Text;
}

/// <summary>Works out the time left from the progress so far. Times are seconds from any start.</summary>
internal sealed class Pace
{
    /// <summary>A slower fall than by this power of the iteration says nothing of the end.</summary>
    private const double LeastPower = 0.3;

    /// <summary>The gap falls slowly at first.</summary>
    private const int FewestIterations = 16;

    private readonly List<(Measurement Round, double Change, double Time)> rounds = [];
    private (string Name, double Share, double Time) phase = ("", 0, 0);

    public static string Words(double seconds) =>
        seconds < 100 ? $"{Math.Ceiling(seconds):f0} s" : seconds < 6000 ? $"{seconds / 60:f0} min" : $"{seconds / 3600:f1} h";

    public Stand Of(string name, double share, double now)
    {
        if (name != phase.Name || share < phase.Share)
            phase = (name, share, now);
        double done = share - phase.Share;
        return new Stand($"{name}, {100 * share:f0} %", share, done > 0 ? (now - phase.Time) * (1 - share) / done : null);
    }

    /// <summary>The gap, or else the energy's change, is taken to go on falling by the power of the last half of the run.</summary>
    public Stand Of(Measurement round, StopRule stop, double now)
    {
        phase = ("", 0, now);
        rounds.RemoveAll(earlier => earlier.Round.Iteration >= round.Iteration);
        double change = round.Gap / round.Energy ?? (rounds is [.., var last] ? 10 * Math.Abs(last.Round.Energy / round.Energy - 1) : 1);
        string text = $"iteration {round.Iteration}, energy {round.Energy:g8}{(round.Gap is null ? "" : $", gap {change:0.0e0}")}";
        rounds.Add((round, change, now));
        var before = rounds[Math.Max(0, rounds.FindLastIndex(earlier => 2 * earlier.Round.Iteration <= round.Iteration))];
        if (before.Round.Iteration == round.Iteration)
            return new Stand(text, 0, null);

        double left = stop.Iterations - round.Iteration, each = (now - before.Time) / (round.Iteration - before.Round.Iteration);
        double power = Math.Log(before.Change / change) / Math.Log((double)round.Iteration / before.Round.Iteration);
        if (stop.Tolerance > 0 && !(power > LeastPower && round.Iteration >= FewestIterations))
            return new Stand(text, 0, null);
        if (stop.Tolerance > 0)
            left = Math.Clamp(round.Iteration * (Math.Pow(change / stop.Tolerance, 1 / power) - 1), 0, left);
        return new Stand(text, round.Iteration / (round.Iteration + left), left * each);
    }
}
