using System.CommandLine;

namespace Tessera.Cli.Options;

/// <summary>
/// Marks a run that a program of ours has started: `scale`, or the Python package. It stops when its standard input closes, as on
/// Ctrl-C, so it never outlives that program. Its JSON progress also tells how far it has come.
/// </summary>
internal sealed class ParentOption : Option<bool>
{
    public const string Flag = "--started-by-program";

    public ParentOption()
        : base(Flag) => Hidden = true;

    public CancellationToken Supervised(ParseResult parsed, CancellationToken interrupt)
    {
        if (!parsed.GetValue(this))
            return interrupt;
        var stop = CancellationTokenSource.CreateLinkedTokenSource(interrupt);
        _ = Task.Factory.StartNew(Console.In.ReadToEnd, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default)
            .ContinueWith(_ => stop.Cancel(), TaskScheduler.Default);
        return stop.Token;
    }
}
