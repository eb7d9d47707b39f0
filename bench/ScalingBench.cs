using System.Globalization;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>`tessera scale` on one-thread nodes, beside one process with as many threads, up to the machine's cores.</summary>
internal static class ScalingBench
{
    private const string Options = "--alpha 0.1 --iterations 60 --repeats 3";

    private static readonly string[] Columns =
        ["tensors", "cores", "as", "ms per iteration", "of the threads' throughput", "waiting", "MB between nodes per iteration"];

    public static void Run(Bench bench)
    {
        string counts = string.Join(',', Enumerable.Range(0, int.Log2(Math.Max(2, Environment.ProcessorCount)) + 1).Select(power => 1 << power));
        Volume volume = bench.Dense(160 * Int3.One);
        Row[] Scale(string options) => Rows(bench, Bench.Tessera(Line(bench, volume, options)));

        Row[] threads = Scale($"--threads {counts}");
        Print("Strong scaling", threads, Scale($"--local-nodes {counts} --threads 1 --picture scaling.png"));
        Print("Weak scaling", Scale($"--weak --threads {counts}"), Scale($"--weak --local-nodes {counts} --threads 1"));
        if (DelayedLink.IsPossible)
            Print("Two one-thread nodes in two network namespaces, 1 ms apart each way", threads, OverDelayedLink(bench, volume));
        else
            Console.WriteLine("The delayed link needs Linux and root.");
    }

    private static Row[] OverDelayedLink(Bench bench, Volume volume)
    {
        const string address = $"{DelayedLink.NearAddress}:4053";
        using var link = new DelayedLink();
        string[] node = ["node", "--join", address, "--threads", "1", "--insecure"];
        using ChildProcess near = Bench.TesseraIn(link.Near, node), far = Bench.TesseraIn(link.Far, node);
        return Rows(bench, Bench.TesseraIn(link.Near, Line(bench, volume, $"--listen {address} --nodes 2 --insecure")));
    }

    private static string[] Line(Bench bench, Volume volume, string options) =>
        ["scale", volume.Path, bench["scaling.csv"], .. $"{Options} {options}".Split(' ')];

    /// <summary>The fastest run for each number of cores.</summary>
    private static Row[] Rows(Bench bench, ChildProcess scale)
    {
        using (scale)
            scale.Finish();
        string[][] lines = Array.ConvertAll(File.ReadAllLines(bench["scaling.csv"]), line => line.Split(','));
        return [.. lines.Skip(1).Select(cells => new Row(lines[0], cells)).GroupBy(row => row.Cores).Select(runs => runs.MaxBy(row => row.Rate)!)];
    }

    private static void Print(string title, Row[] threads, Row[] nodes)
    {
        var table = new Table($"{title} (`{Options}`):", Columns);
        foreach (Row clustered in nodes)
        {
            Row process = threads.Single(row => row.Cores == clustered.Cores);
            foreach ((string name, Row row) in new[] { ("threads", process), ("nodes", clustered) })
            {
                table.Row(
                    $"{row["voxels"]:n0}", $"{row.Cores}", name, $"{1000 * row["seconds"] / row["iterations"]:f0}", $"{row.Rate / process.Rate:p0}",
                    $"{row["waiting"]:p0}", $"{row["bytesBetweenNodes"] / row["iterations"] / 1e6:f1}");
            }
        }
    }

    private sealed record Row(string[] Names, string[] Cells)
    {
        public double Cores => Math.Max(1, this["nodes"]) * this["threads"];

        public double Rate => this["voxels"] * this["iterations"] / this["seconds"];

        public double this[string name] => double.Parse(Cells[Array.IndexOf(Names, name)], CultureInfo.InvariantCulture);
    }
}
