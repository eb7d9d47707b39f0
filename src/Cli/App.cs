using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using Tessera.Cli.Commands;
using Tessera.Cli.Options;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli;

/// <summary>Parses the command line, runs the command, and turns what goes wrong into a message and an exit code.</summary>
internal static class App
{
    public static ParseResult Parse(string[] arguments, Terminal terminal)
    {
        var root = new RootCommand("Restores images and volumes whose values lie on a manifold.")
        {
            new Option<bool>(OptionValues.Verbose)
            {
                Description = "Show stack traces and Akka's warnings.",
                Recursive = true,
            },
        };
        foreach (Command command in CommandsFor(arguments.FirstOrDefault(), terminal))
            root.Add(command);
        root.Options.OfType<HelpOption>().Single().Action = new Help();
        return root.Parse(arguments.Length == 0 ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
    }

    public static async Task<int> RunAsync(string[] arguments, Terminal terminal, CancellationToken cancellation)
    {
        ParseResult parsed = Parse(arguments, terminal);
        try
        {
            if (Complaint(parsed) is { } complaint)
                throw new InputException($"{complaint}\nSee {Help.NameOf(parsed.CommandResult.Command)} --help.");
            var invocation = new InvocationConfiguration
            {
                Output = terminal.Out,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            };
            int code = await parsed.InvokeAsync(invocation, cancellation);
            CheckPrinting(parsed, terminal);
            return code;
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            terminal.Tell("Interrupted.");
            return ExitCode.Interrupted;
        }
        catch (Exception failure)
        {
            string message = CommandWording.Instance.Of(failure);
            terminal.Fail($"{message}{(parsed.IsVerbose() ? $"\n{failure}" : "")}");
            return failure is InputException ? ExitCode.Refused : ExitCode.Failed;
        }
        finally
        {
            terminal.Log?.Dispose();
        }
    }

    /// <summary>What is wrong with the line, or null. A misspelt option explains the other errors that it causes, so it comes first.</summary>
    public static string? Complaint(ParseResult parsed)
    {
        if (parsed.Action is Help)
            return null;

        // The parser takes an unknown option for a file name while one is still due.
        IEnumerable<string> strays = parsed.Tokens
            .Where(token => token.Type == TokenType.Argument && token.Value.StartsWith("--", StringComparison.Ordinal))
            .Select(token => token.Value);
        if (parsed.Errors.Count > 0)
        {
            return strays.Concat(parsed.UnmatchedTokens).FirstOrDefault() is { } stray ? $"'{stray}' is not an option, command or argument here."
                : parsed.Errors[0].SymbolResult is ArgumentResult { Parent: CommandResult } missing ? $"{missing.Argument.Name} is missing."
                : parsed.Errors[0].Message;
        }

        // An unset shell variable gives an empty value.
        return parsed.CommandResult.Children.FirstOrDefault(result => result.Tokens.Any(token => token.Value.Length == 0)) switch
        {
            OptionResult result => $"{result.Option.Name} is empty. Give it a value.",
            ArgumentResult result => $"{result.Argument.Name} is empty. Give it a value.",
            _ => null,
        };
    }

    /// <summary>Building every command would take a fiftieth of a small job, so a job gets only its own.</summary>
    private static Command[] CommandsFor(string? name, Terminal terminal)
    {
        Command Denoise() => new RestoreCommand(Operation.Denoise, "Remove noise and repair damaged voxels.", terminal);
        Command Fit() =>
            new RestoreCommand(Operation.Fit, "Fit tensors to diffusion-weighted images, and restore them.", terminal);
        return name == "denoise" ? [Denoise()] : name == "fit" ? [Fit()] :
        [
            Denoise(),
            new RestoreCommand(Operation.Inpaint, "Fill holes, and leave the known voxels as they are.", terminal),
            new RestoreCommand(Operation.Deconvolve, "Undo a blur, and remove noise.", terminal),
            Fit(),
            new ScaleCommand(terminal),
            new InfoCommand(terminal),
            new ConvertCommand(terminal),
            new RenderCommand(terminal),
            new CompareCommand(terminal),
            new SynthCommand(terminal),
            new NodeCommand(terminal),
            new CredentialsCommand(terminal),
            new CompletionCommand(terminal),
        ];
    }

    /// <summary>A lost summary is only warned of. A command whose sole result is what it prints has failed.</summary>
    private static void CheckPrinting(ParseResult parsed, Terminal terminal)
    {
        if (terminal.Out is not TolerantWriter { Failure: { } failure })
            return;
        string text = $"Standard output cannot be written: {failure.GetBaseException().Message}.";
        Command command = parsed.CommandResult.Command;
        if (parsed.Action is Help || command is RootCommand or InfoCommand or CompletionCommand
            || (command is CompareCommand && parsed.GetResult("--report") is null))
            throw new IOException($"{text} Redirect it to a file on a disk with free space.", failure);
        terminal.Warn($"{text} The run has succeeded, and only its summary is lost.");
    }
}
