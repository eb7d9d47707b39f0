using System.CommandLine;
using Tessera.Cli.Commands;
using Tessera.Cli.Options;
using Tessera.Solvers;

namespace Tessera.Cli;

/// <summary>Parses the command line, runs the command, and turns what goes wrong into a message and an exit code.</summary>
internal static class App
{
    public const int Done = 0, Failed = 1, Refused = 2, Interrupted = 130;

    private const string Verbose = "--verbose";

    public static bool IsVerbose(ParseResult parsed) => parsed.Tokens.Any(token => token.Value == Verbose);

    public static async Task<int> RunAsync(string[] arguments, Terminal terminal, CancellationToken cancellation)
    {
        var root = new RootCommand("Restores images and volumes whose values lie on a manifold.")
        {
            new Option<bool>(Verbose) { Description = "Show stack traces and Akka's warnings.", Recursive = true },
            new DenoiseCommand(terminal, new InputOptions(restores: true), new JumpOptions()),
            new InpaintCommand(terminal, new InputOptions(restores: true)),
            new DeconvolveCommand(terminal, new InputOptions(restores: true), new BlurOptions()),
            new FitCommand(terminal, new ScanOptions()),
            new InfoCommand(terminal),
            new ConvertCommand(terminal),
            new RenderCommand(terminal),
            new CompareCommand(terminal),
            new SynthCommand(terminal),
            new NodeCommand(terminal),
            new CredentialsCommand(terminal),
        };
        ParseResult parsed = root.Parse(arguments.Length == 0 ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
        try
        {
            if (parsed.Errors.Count > 0)
                throw new InputException($"{Complaint(parsed)}\nSee tessera {(parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ")}--help.");
            var invocation = new InvocationConfiguration
            {
                Output = terminal.Out,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            };
            return await parsed.InvokeAsync(invocation, cancellation);
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            terminal.Tell("Interrupted.");
            return Interrupted;
        }
        catch (Exception failure)
        {
            terminal.Tell($"error: {(IsVerbose(parsed) ? failure.ToString() : failure.Message)}");
            return failure is InputException ? Refused : Failed;
        }
    }

    /// <summary>A misspelt option explains the other errors that it causes, so it comes first.</summary>
    private static string Complaint(ParseResult parsed) =>
        parsed.UnmatchedTokens.Count > 0 ? $"'{parsed.UnmatchedTokens[0]}' is not an option, command or argument here." : parsed.Errors[0].Message;
}
