using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>The default solver beside others. The two sides of each row take turns, and the fastest run of each counts.</summary>
internal sealed class RivalBench(Bench bench)
{
    private readonly Volume large = bench.Repeated(1_000_000);
    private readonly string release = Release.Build(bench);
    private readonly Table table = new(
        $"The fastest of {Bench.Turns} runs on each side, taking turns. Two threads.",
        "measure", "Tessera", "the other", "ratio", "aim");

    public static void Run(Bench bench)
    {
        var rivals = new RivalBench(bench);
        rivals.BesideTheBaseline();
        rivals.Memory();
        rivals.OutsideSolving();
        rivals.Image("a 1024² interferogram", "insar", "1024x1024", "circle", aim: 6);
        rivals.Image("a 1024² phase image", "circle-image", "1024x1024", "circle", aim: 6);
        rivals.Image("a 512² sphere image", "sphere-image", "512x512", "sphere", aim: 4);
    }

    private Run Denoise(string? product, string input, string options) => bench.Restore(product, "denoise", input, options.Split(' '));

    private void BesideTheBaseline()
    {
        var baseline = new Baseline(bench);
        (double ours, double theirs) = Bench.InTurns(
            () => Denoise(null, large.Path, "--alpha 0.1 --threads 2").SolveSeconds,
            () => baseline.Run(large, 0.1, SpeedBench.Iterations).Seconds / SpeedBench.Iterations * SpeedBench.BaselineIterations);
        table.Row(
            "the C++ baseline's time to 1e-4 on the large volume, over ours", $"{ours:f2} s", $"{theirs:f0} s", $"{theirs / ours:f0}",
            "at least 300; with AVX-512, 500");
    }

    private void Memory()
    {
        (Volume small, Volume big) = (bench.Dense(new Int3(64, 64, 96)), bench.Dense(new Int3(160, 128, 192)));
        foreach ((string name, Volume from, Volume to, string options) in new[]
        {
            ("no background", small, big, "--alpha 0.1"), ("brains", large, bench.Repeated(4_000_000), "--alpha 0.1"),
        })
        {
            long Peak(string? product, Volume volume) => Denoise(product, volume.Path, $"{options} --threads 2 --iterations 12").PeakBytes;
            double PerTensor(string? product) => (double)(Peak(product, to) - Peak(product, from)) / (to.Tensors - from.Tensors);
            (double ours, double theirs) = (PerTensor(null), PerTensor(release));
            table.Row(
                $"peak bytes per added tensor, from {from.Tensors:n0} to {to.Tensors:n0}, {name}", $"{ours:f0}", $"{theirs:f0}", $"{ours / theirs:f2}",
                "at most 200 bytes");
            File.Delete(to.Path);
        }
    }

    private void OutsideSolving()
    {
        double Seconds(string? product) => Denoise(product, large.Path, "--alpha 0.1 --threads 2").OtherSeconds;
        (double ours, double theirs) = Bench.InTurns(() => Seconds(null), () => Seconds(release));
        table.Row($"the rest of that run, over {Release.Commit}'s", $"{ours:f2} s", $"{theirs:f2} s", $"{ours / theirs:f2}", "at most 0.6");
    }

    private void Image(string name, string scene, string size, string manifold, int aim)
    {
        string path = bench.Synthesise(scene, $"--size {size}");
        double Seconds(string? product) => Denoise(product, path, $"--manifold {manifold} --alpha 0.5 --threads 2").SolveSeconds;
        (double ours, double theirs) = Bench.InTurns(() => Seconds(null), () => Seconds(release));
        table.Row($"solving {name} at α = 0.5: {Release.Commit}'s time over ours", $"{ours:f2} s", $"{theirs:f2} s", $"{theirs / ours:f1}", $"at least {aim}");
    }
}
