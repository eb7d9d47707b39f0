using System.CommandLine;
using System.Net;
using Tessera.Cli.Options;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Node.Clustering;

namespace Tessera.Cli.Commands;

internal sealed class NodeCommand : Command
{
    /// <summary>In an orchestrated cluster, a coordinator's name may appear only when it has started.</summary>
    private const int FirstLookups = 20;

    private readonly Option<string> join = new(NodeLine.JoinName)
    {
        HelpName = "HOST:PORT",
        Description = "The coordinator's --listen address.",
        Required = true,
    };

    private readonly Option<bool> isLocal = new(NodeLine.LocalName) { Hidden = true };
    private readonly ProcessOptions process = new();
    private readonly LogOption log = new();
    private readonly Terminal terminal;

    public NodeCommand(Terminal terminal)
        : base(NodeLine.CommandName, "Host tiles for one job after another.")
    {
        this.terminal = terminal;
        foreach (Option option in (Option[])[join, isLocal, .. process.Options, .. log.Options])
            Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        log.Open(parsed, terminal, source: null);
        terminal.Log?.Confirm();
        HostPort coordinator = HostPort.Read(parsed, join)!;
        if (coordinator.Port == 0)
            throw OptionValues.Bad(join, parsed.GetValue(join), "the port that the coordinator prints");
        IPEndPoint? last = null;

        async Task<(Network, IPEndPoint)> FindAsync(CancellationToken until)
        {
            last = await LookUpAsync(coordinator, process.AllowsOtherHosts(parsed), last, until);
            return (process.ReadNetwork(parsed, terminal, last), last);
        }

        long memory = process.ReadMemory(parsed) ?? ByteSize.OfThisMachine;
        int threads = process.LimitMemory(parsed, terminal, memory, Environment.ProcessorCount, inCluster: true);
        var service = new NodeService(FindAsync, threads, memory, terminal.Tell)
        {
            Listening = address => terminal.Log?.SetSource(address),
            Scratch = process.ReadScratch(parsed),
        };
        if (!parsed.GetValue(isLocal))
        {
            await service.RunAsync(cancellation);
            return;
        }

        using var leave = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Task parentGone = Runtime.OnOwnThread(() => LocalNode.FollowCommands(Console.In, service, leave.Cancel));
        await await Task.WhenAny(parentGone, Task.Run(() => service.RunAsync(leave.Token), CancellationToken.None));
    }

    /// <summary>A name that has been known keeps its last address while it is not.</summary>
    private async Task<IPEndPoint> LookUpAsync(HostPort name, bool isForOtherHosts, IPEndPoint? last, CancellationToken cancellation)
    {
        for (int tried = 1; tried < FirstLookups; tried++)
        {
            if ((name.TryResolve(isForOtherHosts) ?? last) is { } address)
                return address;
            terminal.WarnOnce($"{name.Host} has no IPv4 address yet. Trying for {FirstLookups} s.");
            await Task.Delay(TimeSpan.FromSeconds(1), cancellation);
        }

        return name.Resolve(isForOtherHosts);
    }
}
