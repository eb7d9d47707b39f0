using System.Text;
using System.Text.RegularExpressions;
using Microsoft.Extensions.Logging;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Cli.Logging;

/// <summary>
/// The file of --log, with one line for each entry. Several threads and several processes may write to it at once, and
/// a write that fails is only warned of.
/// </summary>
internal sealed partial class LogFile : ILogger, IDisposable
{
    private const int LookedAt = 64;

    private readonly Lock gate = new();
    private readonly List<(DateTime Time, LogLevel Level, string Text)> waiting = [];
    private readonly string path;
    private readonly AppendFile file;
    private readonly Action<string> warn;
    private string? source;
    private bool isCleared, hasFailed, isMidLine, isClosed;

    /// <param name="path">The file, which is created if it is not there.</param>
    /// <param name="source">The process's name in the log. If it is null, entries wait for it.</param>
    /// <param name="warn">Hears of the first write that fails.</param>
    public LogFile(string path, string? source, Action<string> warn)
    {
        (this.path, this.source, this.warn) = (path, source, warn);
        try
        {
            file = new AppendFile(path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"--log {path} cannot be opened: {e.Message}\nName a file in a folder that you may write to.", e);
        }

        LookAtContent();
    }

    /// <summary>Names the process in the entries that wait, and in all later ones.</summary>
    public void SetSource(string name) => Change(() => source = name);

    /// <summary>
    /// Says that the file is none of the job's own. A file with other content than a log could be a header of the
    /// input, so it gets no entry before this call.
    /// </summary>
    public void Confirm() => Change(() => isCleared = true);

    public IDisposable? BeginScope<TState>(TState state) where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel is >= LogLevel.Information and < LogLevel.None;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter)
    {
        if (IsEnabled(logLevel))
            Change(() => waiting.Add((DateTime.UtcNow, logLevel, formatter(state, exception))));
    }

    public void Dispose()
    {
        lock (gate)
        {
            Change(() => source ??= "node");
            isClosed = true;
            file.Dispose();
        }
    }

    private static string NameOf(LogLevel level) =>
        level switch { LogLevel.Information => "info", LogLevel.Warning => "warning", _ => "error" };

    /// <summary>Escapes whatever could end a line or steer a terminal.</summary>
    private static string OnOneLine(string text) => Unprintable().Replace(
        text, found => found.Value == "\n" ? @"\n" : FormattableString.Invariant($@"\u{(int)found.Value[0]:x4}"));

    [GeneratedRegex(@"[\p{Cc}\u2028\u2029]")]
    private static partial Regex Unprintable();

    [GeneratedRegex(@"^\n?[-\d]{10}T[:.\d]{12}Z \S+ (info|warning|error) ")]
    private static partial Regex StartOfEntry();

    /// <summary>A device or a pipe has no content, and a killed run may have left half a line.</summary>
    private void LookAtContent()
    {
        var store = new LocalStore();
        try
        {
            using ByteStore? earlier = store.Find(path) is { Length: > 0 } ? store.OpenRead(path) : null;
            isMidLine = earlier is not null && earlier.Fetch(earlier.Length - 1, new byte[1]) is not [(byte)'\n'];
            isCleared = earlier is null || StartOfEntry().IsMatch(Encoding.ASCII.GetString(earlier.Head(LookedAt)));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // What cannot be read is no input.
            isCleared = true;
        }
    }

    /// <summary>Makes a change under the lock, and writes the entries that need wait no longer.</summary>
    private void Change(Action change)
    {
        lock (gate)
        {
            change();
            if (isClosed || !isCleared || source is null)
                return;
            foreach ((DateTime time, LogLevel level, string text) in waiting)
                Write(FormattableString.Invariant($"{time:yyyy-MM-ddTHH:mm:ss.fffZ} {source} {NameOf(level)} {text}"));
            waiting.Clear();
        }
    }

    private void Write(string line)
    {
        try
        {
            file.Append(Encoding.UTF8.GetBytes($"{(isMidLine ? "\n" : "")}{OnOneLine(line)}\n"));
            isMidLine = false;
        }
        catch (IOException failure)
        {
            if (!hasFailed)
                warn($"--log {path} cannot be written: {failure.Message} The run goes on, but lines are lost.");
            hasFailed = isMidLine = true;
        }
    }
}
