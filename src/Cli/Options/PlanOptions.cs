using System.CommandLine;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Planning;

namespace Tessera.Cli.Options;

/// <summary>The machines that info plans for.</summary>
internal sealed class PlanOptions : OptionGroup
{
    private readonly Option<string> nodes, threads, memory;

    public PlanOptions()
        : base(Topic.Where)
    {
        nodes = Add("--nodes", "N,N", "Plan for these numbers of nodes, besides one process (default 4,16).");
        threads = Add("--threads", "N", "Plan for so many threads per process (default: this machine's cores).");
        memory = Add("--memory", "SIZE", "Plan for so much memory per process (default: what this machine has).");
    }

    /// <summary>One process, and then each cluster.</summary>
    public Deployment[] Read(ParseResult parsed)
    {
        var one = new Deployment(
            ProcessOptions.ReadThreads(parsed, threads) ?? Environment.ProcessorCount,
            ProcessOptions.ReadMemory(parsed, memory) ?? ByteSize.OfThisMachine);
        double[]? counts = parsed.List(
            nodes,
            ',',
            count => double.IsInteger(count) && count is >= 1 and <= WhereOptions.MostNodes,
            $"whole numbers up to {WhereOptions.MostNodes}, such as 8,64");
        return [one, .. (counts ?? [4, 16]).Select(count => one with { Nodes = (int)count })];
    }
}
