using System.Globalization;

namespace Tessera.Bench;

/// <summary>
/// How much sooner the default solver reaches the energy that the first release has at its default cap.
/// </summary>
internal static class HigherOrderBench
{
    /// <summary>Closer than this, single precision cannot tell two energies apart reliably.</summary>
    private const double Resolution = 1e-5;

    private const string Phase = "--manifold circle ", Blur = "--kernel gaussian:1";

    /// <summary>Each α is the automatic one.</summary>
    private static readonly (string Scene, string Recipe, string Command, string Options)[] Cases =
    [
        ("spd-image", "--size 128", "denoise", "--regularizer tv2"),
        ("spd-image", "--size 128", "denoise", "--regularizer tgv"),
        ("spd-image", "--size 96 --blur gaussian:1", "deconvolve", Blur),
        ("insar", "--size 256", "denoise", Phase + "--regularizer tv2"),
        ("insar", "--size 256", "denoise", Phase + "--regularizer tgv"),
        ("insar", "--size 256 --blur gaussian:1 --noise 50", "deconvolve", Phase + Blur),
    ];

    public static void Run(Bench bench)
    {
        string release = Release.Build(bench);
        var table = new Table(
            $"Seconds of solving on one thread, to the energy that {Release.Commit} has at its default cap, and to within {Resolution:0e0} of it:",
            "image", "options", Release.Commit, "to its energy", "sooner by", "to within", "sooner by");
        foreach ((string scene, string recipe, string command, string options) in Cases)
        {
            string input = bench.Synthesise(scene, recipe), history = bench["history.csv"];
            double alpha = bench.Restore(command, input, $"{options} --recipe plain --iterations 1").Number("alpha");
            string model = FormattableString.Invariant($"{options} --alpha {alpha}"), line = $"{model} --threads 1 --tolerance 0";
            Run theirs = bench.Restore(release, command, input, line.Split(' '));

            bench.Restore(command, input, $"{line} --precision single --iterations 1000 --history {history}");
            double[][] rounds =
            [
                .. File.ReadLines(history).Skip(1)
                    .Select(row => row.Split(',')[..2].Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()),
            ];
            string[] Time(double slack)
            {
                if (Array.Find(rounds, round => round[1] <= theirs.Number("energy") * (1 + slack)) is not [double iterations, _])
                    return ["not in 1,000 iterations", ""];
                Run Ours() => bench.Restore(command, input, $"{line} --precision single --iterations {iterations}");
                double seconds = Bench.Fastest(Ours, run => run.SolveSeconds).SolveSeconds;
                return [$"{seconds:f2} ({iterations} iterations)", $"{theirs.SolveSeconds / seconds:f0}"];
            }

            table.Row([$"`{scene} {recipe}`", $"`{model}`", $"{theirs.SolveSeconds:f1}", .. Time(0), .. Time(Resolution)]);
        }
    }
}
