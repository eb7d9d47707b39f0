using ScottPlot;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>One-thread node processes beside one process with as many threads, up to the machine's cores.</summary>
internal static class ScalingBench
{
    private const string Options = "--alpha 0.1 --tolerance 0 --iterations 40 --solver cppa";

    public static void Run(Bench bench)
    {
        int[] counts = [.. Enumerable.Range(0, int.Log2(Math.Max(2, Environment.ProcessorCount)) + 1).Select(power => 1 << power)];
        var figure = new Multiplot();
        figure.AddPlots(2);
        figure.Layout = new ScottPlot.MultiplotLayouts.Columns();
        Volume whole = bench.Dense(160 * Int3.One);
        Measure(bench, "Strong scaling", counts, _ => whole, figure.GetPlot(0));
        Measure(bench, "Weak scaling", counts, count => bench.Dense(new Int3(64 * count, 128, 128)), figure.GetPlot(1));
        figure.SavePng("scaling.png", 900, 360);
    }

    private static void Measure(Bench bench, string title, int[] counts, Func<int, Volume> input, Plot plot)
    {
        var table = new Table(
            $"{title} (`{Options}`):", "tensors", "cores", "as", "ms per iteration", "of the threads' throughput", "waiting",
            "MB between nodes per iteration");
        List<double> threaded = [], clustered = [];
        foreach (int count in counts)
        {
            Volume volume = input(count);
            Run process = bench.FastestSolve(volume.Path, $"{Options} --threads {count}");
            Run nodes = bench.FastestSolve(volume.Path, $"{Options} --threads 1 --local-nodes {count}");
            foreach ((string name, Run run, List<double> series) in new[] { ("threads", process, threaded), ("nodes", nodes, clustered) })
            {
                series.Add(1000 * run.SecondsPerIteration);
                table.Row(
                    $"{volume.Tensors:n0}", $"{count}", name, $"{series[^1]:f0}", $"{process.SolveSeconds / run.SolveSeconds:p0}",
                    $"{1 - run.Number("seconds", "compute") / (count * run.SolveSeconds):p0}",
                    $"{run.Number("haloBytes", "betweenNodes") / run.Number("iterations") / 1e6:f1}");
            }
        }
        plot.Add.Scatter(counts, threaded.ToArray()).LegendText = "threads in one process";
        plot.Add.Scatter(counts, clustered.ToArray()).LegendText = "one-thread nodes";
        plot.Title(title);
        plot.XLabel("cores");
        plot.YLabel("ms per iteration");
        plot.Axes.Bottom.SetTicks([.. counts.Select(count => (double)count)], [.. counts.Select(count => $"{count}")]);
        plot.Axes.SetLimits(0.8, counts[^1] + 0.2, 0, 1.15 * clustered.Concat(threaded).Max());
    }
}
