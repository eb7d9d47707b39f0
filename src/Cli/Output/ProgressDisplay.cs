using System.Diagnostics;
using Spectre.Console;
using Tessera.Cli.Logging;
using Tessera.Coordinator.Monitoring;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Output;

internal enum ProgressStyle
{
    Auto,
    Json,
    JsonWithShare,
    None,
}

/// <summary>Shows a command's progress: as a bar on a terminal, and in a log as a line now and then.</summary>
internal sealed class ProgressDisplay : IJobObserver
{
    private const double SecondsBetweenLines = 30;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly Pace pace = new();
    private readonly Action<string> tell;
    private readonly Action<Stand>? show;
    private readonly ProgressStyle style;
    private readonly RunLog? log;
    private string? loggedPhase;
    private double lastLine, lastShare;
    private StopRule stop = new();
    private StatusBoard? board;

    private ProgressDisplay(ProgressStyle style, RunLog? log, Action<string> tell, Action<Stand>? show = null) =>
        (this.style, this.log, this.tell, this.show) = (style, log, tell, show);

    /// <summary>A job reports only after it has checked the log against its files.</summary>
    private RunLog? Log
    {
        get
        {
            log?.Confirm();
            return log;
        }
    }

    public static TResult While<TResult>(ProgressStyle style, Terminal terminal, Func<ProgressDisplay, TResult> run) =>
        style == ProgressStyle.Auto && terminal.IsInteractive
            ? WithBar(terminal, run)
            : run(new ProgressDisplay(style, terminal.Log, terminal.Show));

    /// <summary>For work of one phase, which tells the share that it has done.</summary>
    public static void Of(string phase, Terminal terminal, Action<Action<double>> run) => While(ProgressStyle.Auto, terminal, display =>
    {
        run(share => display.Advance(phase, share));
        return display;
    });

    public ProgressDisplay AlsoOn(StatusBoard status)
    {
        board = status;
        return this;
    }

    public void BeginSolving(StopRule stop, Tiling tiling)
    {
        this.stop = stop;
        board?.Update(view => view with { Tiling = tiling });
    }

    public void Notice(string text)
    {
        Log?.Note(text);
        Post(text);
    }

    public void Warn(string text)
    {
        Log?.Warn(text);
        Post(Terminal.AsWarning(text));
    }

    public void NoteStatus(JobStatus status) => board?.Note(status);

    public void NoteHealth(NodeHealth[] nodes) => board?.Update(view => view with { Health = nodes });

    public void Advance(string phase, double share)
    {
        if (Interlocked.Exchange(ref loggedPhase, phase) != phase)
            Log?.Note($"Phase: {phase}");
        lastShare = share;
        Show(phase, now => pace.Of(phase, share, now));
    }

    public void RoundFinished(Measurement measurement)
    {
        board?.Note(measurement);
        Log?.Note(
            $"Iteration {measurement.Iteration}: energy {measurement.Energy:g9}" +
            (measurement.Gap is { } left ? $", gap {left:g3}" : ""));
        Stand? stand = Show("solving", now => pace.Of(measurement, stop, now));
        PrintRound(measurement, stand?.Share, "");
    }

    /// <summary>The bar of a batch counts slices, so their rounds go only to the JSON lines.</summary>
    public void RoundFinished(int slice, Measurement measurement)
    {
        board?.Note(measurement);
        PrintRound(measurement, lastShare, FormattableString.Invariant($", \"slice\": {slice}"));
    }

    private static TResult WithBar<TResult>(Terminal terminal, Func<ProgressDisplay, TResult> run)
    {
        IAnsiConsole console =
            AnsiConsole.Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(terminal.Error), Interactive = InteractionSupport.Yes });
        return console.Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new ElapsedTimeColumn())
            .Start(context =>
            {
                ProgressTask task = context.AddTask("opening", maxValue: 1);
                return run(new ProgressDisplay(
                    ProgressStyle.Auto,
                    terminal.Log,
                    text => console.WriteLine(Terminal.Printable(text)),
                    stand => (task.Description, task.Value) = (stand.ToString(), Math.Min(stand.Share, 0.99))));
            });
    }

    private void PrintRound(Measurement measurement, double? done, string slice)
    {
        if (style is not (ProgressStyle.Json or ProgressStyle.JsonWithShare))
            return;
        string gap = measurement.Gap is { } value ? FormattableString.Invariant($", \"gap\": {value}") : "";
        string share = style == ProgressStyle.JsonWithShare ? FormattableString.Invariant($", \"share\": {done}") : "";
        string more = gap + share + slice;
        tell(FormattableString.Invariant(
            $$"""{"iteration": {{measurement.Iteration}}, "energy": {{measurement.Energy}}{{more}}}"""));
    }

    private void Post(string text)
    {
        board?.Post(Terminal.Printable(text));
        tell(text);
    }

    private Stand? Show(string phase, Func<double, Stand> standAt)
    {
        if (style is ProgressStyle.Json or ProgressStyle.None && board is null)
            return null;
        lock (pace)
        {
            double now = clock.Elapsed.TotalSeconds;
            Stand stand = standAt(now);
            board?.Update(view => view with { Activity = phase, Stand = stand });
            show?.Invoke(stand);
            if (style == ProgressStyle.Auto && show is null && now - lastLine >= SecondsBetweenLines && stand.SecondsLeft > 1)
            {
                lastLine = now;
                tell(stand.ToString());
            }

            return stand;
        }
    }
}
