using System.Text.Json.Nodes;
using Tessera.Solvers;

namespace Tessera.Cli.Scaling;

/// <summary>What one run of a scaling experiment is given.</summary>
/// <param name="Nodes">0 is one process.</param>
/// <param name="Threads">Per process; null leaves each node its own.</param>
internal sealed record Allotment(int Nodes, int? Threads)
{
    /// <summary>Proportional to its threads in all.</summary>
    public int Size => Math.Max(1, Nodes) * (Threads ?? 1);

    public override string ToString() =>
        (Nodes == 0 ? "one process" : Plural.Of(Nodes, "node"))
        + (Threads is { } threads ? $" of {Plural.Of(threads, "thread")}" : "");
}

/// <summary>A finished run of a scaling experiment.</summary>
/// <param name="Allotment">What it was given.</param>
/// <param name="Repeat">From 1.</param>
/// <param name="Report">Its file of --report.</param>
/// <param name="Checksum">SHA-256 of its output.</param>
internal sealed record Trial(Allotment Allotment, int Repeat, JsonNode Report, string Checksum)
{
    public double Seconds => Number("seconds", "solve");

    /// <summary>Of all its nodes.</summary>
    public double Threads => Number("threads");

    public double Voxels => Number("voxels", "known") + Number("voxels", "damaged") + Number("voxels", "filled");

    /// <summary>Voxels times iterations per second, which holds for runs of different sizes too.</summary>
    public double Rate => Voxels * Math.Max(1, Number("iterations")) / Seconds;

    public double Waiting => Math.Max(0, 1 - Number("seconds", "compute") / (Threads * Seconds));

    public double Number(params string[] path) => (double)path.Aggregate(Report, (node, name) => node[name]!);

    /// <summary>Why its time may not stand for its allotment.</summary>
    public IEnumerable<string> Doubts()
    {
        JsonNode[] nodes = [.. Report["perNode"]!.AsArray().OfType<JsonNode>()];
        foreach (IGrouping<string, JsonNode> host in nodes.GroupBy(node => ((string)node["address"]!).Split(':')[0]))
        {
            (int threads, int cores) = (host.Sum(node => (int)node["threads"]!), host.Max(node => (int)node["cores"]!));
            if (threads > cores)
                yield return $"With {Allotment}, {threads} threads share {Plural.Of(cores, "core")} ({host.Key}), " +
                    "which lowers the efficiency.";
        }

        if (nodes.Any(node => (int)node["threads"]! < Allotment.Threads))
            yield return $"With {Allotment}, some nodes have fewer threads. The figures count those that they have.";
        if (Report["faults"]!.AsArray().Count > 0)
            yield return $"With {Allotment}, run {Repeat} met a fault, which its time includes.";
        if (Seconds < 1)
            yield return "Some runs solve for less than a second, and mostly measure starting up. Use a larger job.";
    }
}
