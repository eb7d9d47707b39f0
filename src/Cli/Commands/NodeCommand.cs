using System.CommandLine;
using System.Net;
using Tessera.Cli.Options;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Node.Clustering;

namespace Tessera.Cli.Commands;

internal sealed class NodeCommand : Command
{
    private readonly Option<string> join = new(NodeLine.JoinName)
    {
        HelpName = "HOST:PORT",
        Description = "The coordinator's --listen address.",
        Required = true,
    };

    private readonly Option<bool> isLocal = new(NodeLine.LocalName) { Hidden = true };
    private readonly ProcessOptions process = new();
    private readonly Terminal terminal;

    public NodeCommand(Terminal terminal)
        : base(NodeLine.CommandName, "Host tiles for one job after another.")
    {
        this.terminal = terminal;
        foreach (Option option in (Option[])[join, isLocal, .. process.Options])
            Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        IPEndPoint coordinator = ProcessOptions.ReadAddress(parsed, join)!;
        if (coordinator.Port == 0)
            throw OptionValues.Bad(join, parsed.GetValue(join), "the port that the coordinator prints");
        var service = new NodeService(
            process.ReadNetwork(parsed, terminal, coordinator),
            coordinator,
            process.ReadThreads(parsed) ?? Environment.ProcessorCount,
            process.ReadMemory(parsed) ?? ByteSize.OfThisMachine,
            terminal.Tell)
        {
            Errands = Errand.Answer,
            Scratch = process.ReadScratch(parsed),
        };
        if (!parsed.GetValue(isLocal))
        {
            await service.RunAsync(cancellation);
            return;
        }
        // Ctrl-C reaches the whole process group, but the coordinator still needs its nodes for the last checkpoint.
        Task parentGone = Task.Factory.StartNew(Console.In.ReadToEnd, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        await await Task.WhenAny(parentGone, Task.Run(() => service.RunAsync(CancellationToken.None), CancellationToken.None));
    }
}
