using System.CommandLine;
using System.Net;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Restoring;
using Tessera.Coordinator.Runtimes;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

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
            Add("--failure-timeout", "SECONDS", $"Give a silent node up after this long (default {ClusterRuntime.DefaultFailureTimeout.TotalSeconds}).");
        status = Add("--status", "HOST:PORT", "Serve a page, JSON and Prometheus metrics that show the job. Beyond loopback it needs --insecure.");
    }

    /// <summary>Null unless it is asked for.</summary>
    public StatusServer? ServeStatus(ParseResult parsed, StatusBoard board) =>
        HostPort.Read(parsed, status) is not { } address ? null
        : address.ToSocket() is var socket && (address.IsLoopback || parsed.GetValue(Insecure)) ? new StatusServer(socket, address.Host, board)
        : throw new InputException(
            $"--status {address} is not a loopback address, so it needs an explicit --insecure: the page has no password, and shows file names.");

    public Venue Open(ParseResult parsed, Terminal terminal, string output, PlannedFault[] faults)
    {
        (int? local, int? awaited) = (parsed.Whole(localNodes, 1, MostLocalNodes), parsed.Whole(nodes, 1, MostNodes));
        (int threads, long? memory, Int3? tileSize) =
            (ReadThreads(parsed) ?? Math.Max(1, Environment.ProcessorCount / (local ?? 1)), ReadMemory(parsed), parsed.Size(tile));
        if (parsed.GetValue(Listen) is null && awaited is not null)
            throw new InputException("--nodes needs --listen HOST:PORT, the address that the nodes join. For nodes on this machine, use --local-nodes.");
        if (faults.Length > 0 && local is null)
            throw new InputException("--inject needs --local-nodes N, because it acts only on the job's own processes.");
        string? scratch = ReadScratch(parsed);
        var site = new Site(threads, memory ?? ByteSize.OfThisMachine)
        {
            TileSize = tileSize,
            Scratch = scratch ?? Venue.ScratchBeside(output),
            IsScratchNamed = scratch is not null,
        };
        if (parsed.GetValue(Listen) is null && local is null)
        {
            Option[] ofClusters = [CredentialsFolder, Bind, failureTimeout, .. parsed.GetValue(status) is null ? [Insecure] : Array.Empty<Option>()];
            if (Array.Find(ofClusters, option => parsed.GetResult(option) is { Implicit: false }) is { } idle)
                throw new InputException($"{idle.Name} applies to a cluster only. Add --listen or --local-nodes, or leave it out.");
            return new Venue(new EmbeddedRuntime(threads, VectorWidth.Best, ReadConfig(parsed)), site);
        }

        double? seconds = parsed.Number(failureTimeout, value => value is >= 1 and <= 86400, "seconds, from 1 to 86400");
        // Local nodes share this machine's memory. Nodes elsewhere state their own.
        long localMemory = memory ?? ByteSize.OfThisMachine / (local ?? 1);
        string[] LineOfNode(IPEndPoint coordinator) => NodeLine.OfLocalNode(
            coordinator,
            [
                Threads.Name, $"{threads}", Memory.Name, $"{localMemory / 1024}K",
                .. parsed.GetValue(Insecure) && parsed.GetValue(CredentialsFolder) is null ? [Insecure.Name] : Array.Empty<string>(),
                .. new[] { CredentialsFolder, ConfigFile }
                    .SelectMany(option => parsed.GetValue(option) is { } value ? [option.Name, value] : Array.Empty<string>()),
            ]);
        site = site with { Nodes = awaited ?? local ?? 1, Memory = memory ?? (local is not null && awaited is null ? localMemory : long.MaxValue) };
        TimeSpan timeout = seconds is { } given ? TimeSpan.FromSeconds(given) : ClusterRuntime.DefaultFailureTimeout;
        LocalNodes? own = local is { } count ? new LocalNodes(count, LineOfNode) : null;
        bool isTrial = TrialOption.IsOn(parsed);
        var runtime = new ClusterRuntime(ReadNetwork(parsed, terminal), site.Nodes.Value, Math.Max(2, threads), timeout, own)
        {
            Saboteur = faults.Length > 0 ? new Saboteur(faults, own!, timeout) : null,
            TakesNoMore = isTrial,
        };
        return new Venue(runtime, site with { CapsThreads = isTrial && ReadThreads(parsed) is not null });
    }

    protected override bool HasOwnUseForInsecure(ParseResult parsed) => HostPort.Read(parsed, status) is { IsLoopback: false };
}
