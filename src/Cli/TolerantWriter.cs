using System.Text;

namespace Tessera.Cli;

/// <summary>A standard stream on which a failed write, as to a full disk, loses only its own text.</summary>
internal sealed class TolerantWriter(TextWriter inner) : TextWriter
{
    /// <summary>The first failure, if there has been one.</summary>
    public Exception? Failure { get; private set; }

    public override Encoding Encoding => inner.Encoding;

    public override void Write(char value) => Try(() => inner.Write(value));

    public override void Write(char[] buffer, int index, int count) => Try(() => inner.Write(buffer, index, count));

    public override void Write(string? value) => Try(() => inner.Write(value));

    /// <summary>A line is passed on whole, so that the lines of several threads do not mix.</summary>
    public override void WriteLine(string? value) => Try(() => inner.WriteLine(value));

    public override void Flush() => Try(inner.Flush);

    private void Try(Action write)
    {
        try
        {
            write();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            Failure ??= failure;
        }
    }
}
