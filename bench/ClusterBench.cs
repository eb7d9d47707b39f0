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
        MeasureMemory(bench);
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

    private static void MeasureMemory(Bench bench)
    {
        const int count = 4, iterations = 5;
        Volume volume = bench.Dense(256 * Int3.One);
        using ChildProcess job = Coordinator(bench, volume.Path, count, ["--alpha", "0.1", "--iterations", $"{iterations}", "--report", bench["report.json"]]);
        List<ChildProcess> nodes = Join(job, count);
        try
        {
            var run = new Run(WallSeconds: job.Finish(), Report: JsonNode.Parse(File.ReadAllText(bench["report.json"]))!, PeakBytes: job.PeakBytes);
            var table = new Table(
                $"{volume.Size} tensors on {count} one-thread nodes, `{run.Report["solver"]}`, {iterations} iterations: {run.WallSeconds:f0} s in all, "
                + $"{run.SecondsPerIteration:f1} s and {run.Number("haloBytes", "betweenNodes") / iterations / 1e6:f0} MB between nodes per iteration.",
                "process", "peak MB", "bytes per tensor of its share");
            table.Row("coordinator", $"{run.PeakBytes / 1e6:f0}", "");
            foreach (ChildProcess node in nodes)
                table.Row("node", $"{node.ReadPeak() / 1e6:f0}", $"{node.PeakBytes * count / volume.Tensors}");
        }
        finally
        {
            nodes.ForEach(node => node.Dispose());
        }
    }

    private static ChildProcess Coordinator(Bench bench, string input, int nodes, string[] options) =>
        Bench.Tessera(["denoise", input, bench["out-" + Path.GetFileName(input)], "--listen", "127.0.0.1:0", "--nodes", $"{nodes}", .. options]);

    /// <summary>Oldest first.</summary>
    private static List<ChildProcess> Join(ChildProcess job, int count)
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
