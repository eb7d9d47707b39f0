using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;

namespace Tessera.Bench;

internal static class SpeedBench
{
    private const int Iterations = 20;

    public static void Run(Bench bench)
    {
        Volume volume = bench.Repeated(1_000_000);
        var baseline = new Baseline(bench);
        (double seconds, double energy) = Bench.Fastest(() => baseline.Run(volume, 0.1, Iterations), run => run.Seconds);
        var table = new Table(
            $"{volume.Tensors:n0} tensors in a box of {volume.Size}, α = 0.1, {Iterations} iterations, two threads, {VectorWidth.Best}-bit vectors:",
            "solver", "ms per iteration", "baseline / this", "energy", "peak MB", "bytes per voxel of the box");
        table.Row("C++ baseline (cppa)", $"{1000 * seconds / Iterations:f0}", "1", $"{energy:f4}", "", "");
        foreach (SolverTraits solver in SolverTraits.All)
        {
            string options = $"--alpha 0.1 --threads 2 --tolerance 0 --iterations {Iterations} --solver {solver.Name}";
            Run run = Bench.Fastest(() => bench.Denoise(volume.Path, options), run => run.SolveSeconds);
            table.Row(
                $"`{solver.Name}`", $"{1000 * run.SecondsPerIteration:f0}", $"{seconds / run.SolveSeconds:f1}", $"{run.Number("energy"):f4}",
                $"{run.PeakBytes / 1e6:f0}", $"{run.PeakBytes / volume.Size.Volume}");
        }
    }
}
