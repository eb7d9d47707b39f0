using System.CommandLine;
using System.CommandLine.Parsing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

internal sealed class LogOption : OptionGroup
{
    public const string Name = "--log";

    private readonly Option<string> log;

    public LogOption()
        : base(Topic.Output) =>
        log = Add(Name, "FILE", "Append what happens to this file, each line with its time, node and level.");

    /// <summary>The words that pass the log on to a process that this one starts.</summary>
    public static string[] PassedOn(ParseResult parsed) =>
        parsed.GetValue<string>(Name) is { } path ? [$"{Name}={path}"] : [];

    public string? ReadPath(ParseResult parsed) => parsed.GetValue(log);

    /// <summary>Opens the log if the line names one, and enters the line in it.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="terminal">Whatever it shows from now on is logged too.</param>
    /// <param name="source">The process's name in the log, if that is known yet.</param>
    public void Open(ParseResult parsed, Terminal terminal, string? source)
    {
        if (ReadPath(parsed) is not { } path)
            return;
        try
        {
            Reservations.RefuseOverlap(path, parsed.NamedFiles(except: log));
        }
        catch (InputException clash)
        {
            throw new InputException($"{Name}: {clash.Text}", clash);
        }

        terminal.OpenLog(path, source).Note($"tessera {string.Join(' ', parsed.Tokens.Select(Quoted))}");
    }

    /// <summary>Quotes a word as a POSIX shell would need it.</summary>
    private static string Quoted(Token token) =>
        token.Value.All(c => char.IsLetterOrDigit(c) || "-_./:,+=@".Contains(c, StringComparison.Ordinal))
            ? token.Value
            : $"'{token.Value.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
