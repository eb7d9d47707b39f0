namespace Tessera.Bench.Papers;

/// <summary>One restoration, and what was measured of it.</summary>
/// <param name="Path">The restored image.</param>
/// <param name="Options">As they were given to the command.</param>
/// <param name="Seconds">Of solving, without reading and writing.</param>
/// <param name="History">The energy after each round, from iteration 0.</param>
/// <param name="DeltaSnr">In decibels; NaN without a truth.</param>
internal sealed record Trial(string Path, string Options, double Seconds, (int Iteration, double Energy)[] History, double DeltaSnr)
{
    public double Energy => History[^1].Energy;

    public int Iterations => History[^1].Iteration;

    /// <summary>After the last round that ends by this iteration.</summary>
    public double EnergyAt(int iteration) => History.Last(round => round.Iteration <= iteration).Energy;

    /// <summary>The end of the first round with at most this energy.</summary>
    public int? Reaches(double energy) => History.Where(round => round.Energy <= energy).Select(round => (int?)round.Iteration).FirstOrDefault();
}
