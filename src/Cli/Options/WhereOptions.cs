using System.CommandLine;
using System.Net;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Node.Clustering;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

internal sealed class WhereOptions : ProcessOptions
{
    public const int MostNodes = 4096;

    public const int MostLocalNodes = 256;


    private readonly Option<string> tile, localNodes, nodes, failureTimeout, status;

    public WhereOptions()
    {
        tile = Add("--tile", "AxBxC", "Tile size in the file's axis order. It never changes the result.");
        localNodes = Add("--local-nodes", "N", "Start N node processes on this machine, and stop them afterwards.");
        nodes = Add("--nodes", "N", "With --listen: start when N nodes have joined (default 1).");
        failureTimeout =
            Add(
                "--failure-timeout",
                "SECONDS",
                $"Give a silent node up after this long (default {Hello.DefaultFailureTimeout.TotalSeconds}).");
        status = Add("--status", "HOST:PORT", "Serve a page, JSON and Prometheus metrics that show the job. Beyond loopback it needs --insecure.");
    }

    /// <summary>Null unless it is asked for.</summary>
    public StatusServer? ServeStatus(ParseResult parsed, StatusBoard board) =>
        HostPort.Read(parsed, status) is not { } address ? null
        : address.ToSocket() is var socket && (address.IsLoopback || parsed.GetValue(Insecure)) ? new StatusServer(socket, address.Host, board)
        : throw new InputException(
            $"--status {address} is not a loopback address, so it needs an explicit --insecure: the page has no password, and shows file names.");

    /// <summary>Returns the job with the tiles, the memory and the scratch space that the line names.</summary>
    public JobSpec Read(ParseResult parsed, JobSpec job)
    {
        // Local nodes share this machine's memory. Nodes elsewhere state their own.
        bool hasOwnNodesOnly =
            parsed.GetValue(nodes) is null && (ReadLocalNodes(parsed) is not null || !IsCluster(parsed));
        bool isTrial = TrialOption.IsOn(parsed);
        return job with
        {
            TileSize = parsed.Size(tile),
            Memory = hasOwnNodesOnly ? LocalMemory(parsed) : ReadMemory(parsed) ?? long.MaxValue,
            Scratch = ReadScratch(parsed),
            MostNodes = isTrial ? AwaitedNodes(parsed) : int.MaxValue,
            NodeThreads = (isTrial ? ReadThreads(parsed) : null) ?? int.MaxValue,
        };
    }

    public Runtime Open(ParseResult parsed, Terminal terminal, PlannedFault[] faults)
    {
        (int? local, int awaited) = (ReadLocalNodes(parsed), AwaitedNodes(parsed));
        int cores = Math.Max(1, Environment.ProcessorCount / (local ?? 1));
        int threads = LimitMemory(parsed, terminal, LocalMemory(parsed), cores, IsCluster(parsed));
        if (parsed.GetValue(Listen) is null && parsed.GetValue(nodes) is not null)
        {
            throw new InputException(
                "--nodes needs --listen HOST:PORT, the address that the nodes join. " +
                "For nodes on this machine, use --local-nodes.");
        }

        if (faults.Length > 0 && local is null)
            throw new InputException(
                "--inject needs --local-nodes N, because it acts only on the job's own processes.");
        if (!IsCluster(parsed))
        {
            Option?[] ofClusters =
                [CredentialsFolder, Bind, failureTimeout, parsed.GetValue(status) is null ? Insecure : null];
            return ofClusters.OfType<Option>()
                .FirstOrDefault(one => parsed.GetResult(one) is { Implicit: false }) is { } idle
                ? throw new InputException(
                    $"{idle.Name} applies to a cluster only. Add --listen or --local-nodes, or leave it out.")
                : new LocalRuntime(threads, ReadConfig(parsed));
        }

        string[] LineOfNode(IPEndPoint coordinator) => NodeLine.OfLocalNode(
            coordinator,
            [
                Threads.Name, $"{threads}", Memory.Name, $"{LocalMemory(parsed) / 1024}K",
                .. parsed.GetValue(Insecure) && parsed.GetValue(CredentialsFolder) is null ? [Insecure.Name] : Array.Empty<string>(),
                .. new[] { CredentialsFolder, ConfigFile }
                    .SelectMany(option => parsed.GetValue(option) is { } value ? [option.Name, value] : Array.Empty<string>()),
                .. LogOption.PassedOn(parsed),
            ]);

        double? seconds =
            parsed.Number(failureTimeout, value => value is >= 1 and <= 86400, "seconds, from 1 to 86400");
        TimeSpan timeout = seconds is { } given ? TimeSpan.FromSeconds(given) : Hello.DefaultFailureTimeout;
        LocalNodes? own = local is { } count ? new LocalNodes(count, LineOfNode) : null;
        return new ClusterRuntime(ReadNetwork(parsed, terminal), awaited, ReadThreads(parsed))
        {
            FailureTimeout = timeout,
            LocalNodes = own,
            Injector = faults.Length > 0 ? new FaultInjector(faults, own!, timeout) : null,
        };
    }

    protected override bool HasOwnUseForInsecure(ParseResult parsed) => HostPort.Read(parsed, status) is { IsLoopback: false };

    private int? ReadLocalNodes(ParseResult parsed) => parsed.Whole(localNodes, 1, MostLocalNodes);

    private int AwaitedNodes(ParseResult parsed) => parsed.Whole(nodes, 1, MostNodes) ?? ReadLocalNodes(parsed) ?? 1;

    private bool IsCluster(ParseResult parsed) => (parsed.GetValue(Listen) ?? parsed.GetValue(localNodes)) is not null;

    private long LocalMemory(ParseResult parsed) =>
        ReadMemory(parsed) ?? ByteSize.OfThisMachine / (ReadLocalNodes(parsed) ?? 1);
}
