using System.Text.Json.Nodes;
using ScottPlot;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>One-thread node processes beside one process with as many threads, up to the machine's cores.</summary>
internal static class ScalingBench
{
    private const string Options = "--alpha 0.1 --iterations 60";

    private static readonly string[] Columns =
        ["tensors", "cores", "as", "ms per iteration", "of the threads' throughput", "waiting", "MB between nodes per iteration"];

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
        if (DelayedLink.IsPossible)
            MeasureDelay(bench, whole);
        else
            Console.WriteLine("The delayed link needs Linux and root.");
    }

    private static void MeasureDelay(Bench bench, Volume volume)
    {
        using var link = new DelayedLink();
        Run OverLink()
        {
            const string address = $"{DelayedLink.NearAddress}:4053";
            string[] node = ["node", "--join", address, "--threads", "1", "--insecure"];
            using ChildProcess job = Bench.TesseraIn(
                link.Near,
                ["denoise", volume.Path, bench["out.nii"], "--listen", address, "--nodes", "2", "--insecure", "--report", bench["report.json"], .. Options.Split(' ')]);
            using ChildProcess near = Bench.TesseraIn(link.Near, node), far = Bench.TesseraIn(link.Far, node);
            return new Run(WallSeconds: job.Finish(), Report: JsonNode.Parse(File.ReadAllText(bench["report.json"]))!, PeakBytes: job.PeakBytes);
        }

        var table = new Table("Two one-thread nodes in two network namespaces, 1 ms apart each way:", Columns);
        (Run process, Run nodes) = InTurn(() => bench.Denoise(volume.Path, $"{Options} --threads 2"), OverLink);
        AddRow(table, volume, 2, "threads", process, process);
        AddRow(table, volume, 2, "nodes", nodes, process);
    }

    /// <summary>The fastest of three each. They take turns, since the machine's speed drifts.</summary>
    private static (Run First, Run Second) InTurn(Func<Run> first, Func<Run> second)
    {
        (Run First, Run Second)[] pairs = [.. Enumerable.Range(0, 3).Select(_ => (first(), second()))];
        return (pairs.MinBy(pair => pair.First.SolveSeconds).First, pairs.MinBy(pair => pair.Second.SolveSeconds).Second);
    }

    private static void AddRow(Table table, Volume volume, int cores, string name, Run run, Run threads) => table.Row(
        $"{volume.Tensors:n0}", $"{cores}", name, $"{1000 * run.SecondsPerIteration:f0}", $"{threads.SolveSeconds / run.SolveSeconds:p0}",
        $"{1 - run.Number("seconds", "compute") / (cores * run.SolveSeconds):p0}",
        $"{run.Number("haloBytes", "betweenNodes") / run.Number("iterations") / 1e6:f1}");

    private static void Measure(Bench bench, string title, int[] counts, Func<int, Volume> input, Plot plot)
    {
        var table = new Table($"{title} (`{Options}`):", Columns);
        List<double> threaded = [], clustered = [];
        foreach (int count in counts)
        {
            Volume volume = input(count);
            (Run process, Run nodes) = InTurn(
                () => bench.Denoise(volume.Path, $"{Options} --threads {count}"),
                () => bench.Denoise(volume.Path, $"{Options} --threads 1 --local-nodes {count}"));
            foreach ((string name, Run run, List<double> series) in new[] { ("threads", process, threaded), ("nodes", nodes, clustered) })
            {
                series.Add(1000 * run.SecondsPerIteration);
                AddRow(table, volume, count, name, run, process);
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
