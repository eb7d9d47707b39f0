using Microsoft.Extensions.Logging;

namespace Tessera.Cli.Logging;

/// <summary>
/// The entries of a log. Its callers see no type of the logging library, so a run without --log never loads that.
/// </summary>
internal sealed partial class RunLog(string path, string? source, Action<string> warn) : IDisposable
{
    private readonly LogFile file = new(path, source, warn);

    /// <inheritdoc cref="LogFile.SetSource"/>
    public void SetSource(string name) => file.SetSource(name);

    /// <inheritdoc cref="LogFile.Confirm"/>
    public void Confirm() => file.Confirm();

    public void Note(string text) => Write(LogLevel.Information, text);

    public void Warn(string text) => Write(LogLevel.Warning, text);

    public void Fail(string text) => Write(LogLevel.Error, text);

    public void Dispose() => file.Dispose();

    [LoggerMessage(Message = "{Text}")]
    private static partial void Write(ILogger logger, LogLevel level, string text);

    private void Write(LogLevel level, string text)
    {
        string worded = CommandWording.Instance.Render(text);
        Write(file, level, worded);
    }
}
