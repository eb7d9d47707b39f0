using System.Diagnostics;
using System.Text.Json.Nodes;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>Nodes started by hand, so that each can be measured or killed.</summary>
internal static class ClusterBench
{
    public static void Run(Bench bench)
    {
        MeasureRecovery(bench);
        MeasurePhases(bench);
    }

    private static void MeasureRecovery(Bench bench)
    {
        const string options = "--alpha 0.1 --tolerance 0 --iterations 100000 --progress json --failure-timeout 5 --checkpoint-every 10";
        var table = new Table("From kill -9 of one of two nodes to the end of the next round, on the brain, with `--failure-timeout 5`:", "killed", "seconds");
        foreach (int victim in (int[])[0, 1])
        {
            using ChildProcess job = Coordinator(bench, bench.Brain, 2, [.. options.Split(' '), "--checkpoint", bench[$"checkpoints-{victim}"]]);
            List<ChildProcess> nodes = Join(job, 2);
            for (int round = 0; round < 4; round++)
                job.Await("\"iteration\"");
            var clock = Stopwatch.StartNew();
            nodes[victim].Dispose();
            job.Await("Continuing");
            job.Await("\"iteration\"");
            table.Row(victim == 0 ? "the oldest node" : "the youngest node", $"{clock.Elapsed.TotalSeconds:f1}");
            nodes[1 - victim].Dispose();
        }
    }

    private static void MeasurePhases(Bench bench)
    {
        const int count = 2, iterations = 16;
        var table = new Table(
            $"Seconds and peak memory on {count} one-thread nodes, with the `dti` recipe and {iterations} iterations:",
            "tensors", "file", "survey and α", "load", "solve", "collect and write", "`coordinatorBytes`", "coordinator's MB", "a node's MB");
        foreach ((int side, string ending) in new[] { (128, "nii"), (256, "nii"), (256, "zarr") })
        {
            Volume volume = bench.Dense(side * Int3.One, ending);
            using ChildProcess job = Coordinator(
                bench, volume.Path, count, ["--manifold", "spd", "--recipe", "dti", "--iterations", $"{iterations}", "--report", bench["report.json"]]);
            List<ChildProcess> nodes = Join(job, count);
            try
            {
                var run = new Run(WallSeconds: job.Finish(), Report: JsonNode.Parse(File.ReadAllText(bench["report.json"]))!, PeakBytes: job.PeakBytes);
                string Seconds(string phase) => $"{run.Number("seconds", phase):f1}";
                table.Row(
                    $"{side}³", ending, Seconds("survey"), Seconds("load"), Seconds("solve"), Seconds("collect"),
                    $"{run.Number("coordinatorBytes")}", $"{run.PeakBytes / 1e6:f0}", $"{nodes.Max(node => node.ReadPeak()) / 1e6:f0}");
            }
            finally
            {
                nodes.ForEach(node => node.Dispose());
            }
        }
    }

    public static ChildProcess Coordinator(Bench bench, string input, int nodes, string[] options) =>
        Bench.Tessera(["denoise", input, bench["out-" + Path.GetFileName(input)], "--listen", "127.0.0.1:0", "--nodes", $"{nodes}", .. options]);

    /// <summary>Oldest first.</summary>
    public static List<ChildProcess> Join(ChildProcess job, int count)
    {
        string address = job.Await("Listening on").Split(' ')[2].TrimEnd('.');
        List<ChildProcess> nodes = [];
        for (int i = 0; i < count; i++)
        {
            nodes.Add(Bench.Tessera("node", "--join", address, "--threads", "1"));
            job.Await("joined");
        }
        return nodes;
    }
}
