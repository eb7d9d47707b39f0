using Tessera.Cli.Logging;

namespace Tessera.Cli;

/// <summary>Where a command prints: results to <paramref name="Out"/>, and progress, warnings and errors to <paramref name="Error"/>.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool IsInteractive = false)
{
    public const string ErrorPrefix = "error: ";

    private readonly HashSet<string> warned = [];

    /// <summary>The log of --log, which gets all that is printed, told or warned of.</summary>
    public RunLog? Log { get; private set; }

    public static Terminal OfProcess() =>
        new(new TolerantWriter(Console.Out), new TolerantWriter(Console.Error), !Console.IsErrorRedirected);

    public RunLog OpenLog(string path, string? source) => Log = new RunLog(path, source, text => Show(AsWarning(text)));

    public void Print(string text)
    {
        Log?.Note(text);
        Out.WriteLine(Printable(text));
    }

    public void Tell(string text)
    {
        Log?.Note(text);
        Show(text);
    }

    /// <summary>Writes a line to standard error, and not to the log.</summary>
    public void Show(string text) => Error.WriteLine(Printable(text));

    public static string AsWarning(string text) => $"warning: {text}";

    public void Warn(string text)
    {
        Log?.Warn(text);
        Show(AsWarning(text));
    }

    public void Fail(string text)
    {
        Log?.Fail(text);
        Show($"{ErrorPrefix}{text}");
    }

    /// <summary>Returns the receiver of Akka's own warnings, or null if nobody wants them.</summary>
    public Action<string>? TraceFor(bool isVerbose) => !isVerbose && Log is null ? null : text =>
    {
        Log?.Warn(text);
        if (isVerbose)
            Show(text);
    };

    /// <summary>For what would otherwise be said at each of a peer's attempts.</summary>
    public void WarnOnce(string text)
    {
        lock (warned)
        {
            if (warned.Add(text))
                Warn(text);
        }
    }

    /// <summary>
    /// Names the settings in a text by their options. It also hides control characters, because file names and headers
    /// can hold escape sequences, which must not reach the terminal.
    /// </summary>
    public static string Printable(string text) =>
        string.Concat(CommandWording.Instance.Render(text).Select(c => char.IsControl(c) && c != '\n' ? '?' : c));
}
