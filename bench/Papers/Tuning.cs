namespace Tessera.Bench.Papers;

/// <summary>Chooses weights against the truth, as the papers do.</summary>
internal static class Tuning
{
    private static readonly double[] Ladder = [0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10];

    /// <summary>Moves α, and β if one is given, a rung at a time for as long as the score rises. That is ΔSNR by default.</summary>
    public static Trial Tune(this Lab lab, Sample sample, string options, double alpha, double? beta = null, Func<Trial, double>? score = null)
    {
        score ??= trial => trial.DeltaSnr;
        Trial Run(int a, int b) => lab.Restore(sample, $"--alpha {Ladder[a]}{(beta is null ? "" : $" --beta {Ladder[b]}")} {options}".TrimEnd());
        (int A, int B)[] moves = beta is null ? [(1, 0), (-1, 0)] : [(1, 0), (-1, 0), (0, 1), (0, -1)];
        (int A, int B) best = (Rung(alpha), Rung(beta ?? alpha)), before;
        do
        {
            before = best;
            foreach ((int a, int b) in moves)
            {
                while (IsRung(best.A + a) && IsRung(best.B + b) && score(Run(best.A + a, best.B + b)) > score(Run(best.A, best.B)))
                    best = (best.A + a, best.B + b);
            }
        }
        while (best != before);
        return Run(best.A, best.B);
    }

    private static int Rung(double weight) => Array.FindIndex(Ladder, rung => rung >= weight);

    private static bool IsRung(int index) => index >= 0 && index < Ladder.Length;
}
