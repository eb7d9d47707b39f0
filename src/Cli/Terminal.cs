namespace Tessera.Cli;

/// <summary>Where a command prints: results to <paramref name="Out"/>, and progress, warnings and errors to <paramref name="Error"/>.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool IsInteractive = false)
{
    public const string ErrorPrefix = "error: ";

    private readonly HashSet<string> warned = [];

    public static Terminal OfProcess() => new(Console.Out, Console.Error, !Console.IsErrorRedirected);

    public void Print(string text) => Out.WriteLine(Printable(text));

    public void Tell(string text) => Error.WriteLine(Printable(text));

    public static string AsWarning(string text) => $"warning: {text}";

    public void Warn(string text) => Tell(AsWarning(text));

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
