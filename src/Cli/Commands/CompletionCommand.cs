using System.CommandLine;
using Tessera.Imaging.Values;
using Tessera.Recipes;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

/// <summary>Prints a script that holds all the words, so that completing starts no process.</summary>
internal sealed class CompletionCommand : Command
{
    private static readonly (string Option, IEnumerable<string> Values)[] Choices =
    [
        ("--manifold", ValueKind.All.Select(kind => kind.Name)),
        ("--recipe", RecipeCatalog.All.Select(recipe => recipe.Name).Prepend("auto")),
        ("--regularizer", RegularizerChoice.Words),
        ("--solver", SolverKind.Names(_ => true).Prepend("auto")),
        ("--data", ["l2", "l1", "huber", "cosine"]),
        ("--precision", ["auto", "single", "double"]),
        ("--tensor-order", ["auto", "fsl", "lower", "mrtrix"]),
        ("--progress", ["auto", "json", "none"]),
    ];

    public CompletionCommand(Terminal terminal)
        : base("completion", "Print the script that completes commands and options in a shell.")
    {
        var shell = new Argument<string>("SHELL") { Description = "bash, zsh or fish." };
        Add(shell);
        SetAction(parsed => terminal.Print(string.Join('\n', (parsed.GetRequiredValue(shell), parsed.RootCommandResult.Command.Subcommands) switch
        {
            ("bash", var commands) => Bash(commands),
            ("zsh", var commands) => Bash(commands).Prepend("autoload -Uz compinit bashcompinit; (( $+functions[compdef] )) || compinit; bashcompinit"),
            ("fish", var commands) => Fish(commands),
            (var other, _) => throw new InputException($"There is no completion for '{other}'. Give bash, zsh or fish."),
        })));
    }

    private static IEnumerable<string> OptionsOf(Command command) =>
        command.Options.Where(option => !option.Hidden).Select(option => option.Name).Concat(["--help", "--verbose"]);

    private static string[] Bash(IList<Command> commands) =>
    [
        "_tessera() {",
        "  local word=${COMP_WORDS[COMP_CWORD]} offered=",
        "  case ${COMP_WORDS[COMP_CWORD-1]} in",
        .. Choices.Select(choice => $"    {choice.Option}) offered='{string.Join(' ', choice.Values)}' ;;"),
        "  esac",
        "  [[ $word == -* ]] && case ${COMP_WORDS[1]} in",
        .. commands.Select(command => $"    {command.Name}) offered='{string.Join(' ', OptionsOf(command))}' ;;"),
        "  esac",
        $"  [[ $COMP_CWORD == 1 ]] && offered='{string.Join(' ', commands.Select(command => command.Name))}'",
        "  COMPREPLY=($(compgen -W \"$offered\" -- \"$word\"))",
        "}",
        "complete -o default -F _tessera tessera",
    ];

    private static IEnumerable<string> Fish(IList<Command> commands) => commands.SelectMany(command => OptionsOf(command)
        .Select(name => $"complete -c tessera -n '__fish_seen_subcommand_from {command.Name}' -l {name[2..]}"
            + (Array.Find(Choices, choice => choice.Option == name).Values is { } values ? $" -xa '{string.Join(' ', values)}'" : ""))
        .Prepend($"complete -c tessera -f -n __fish_use_subcommand -a {command.Name}"));
}
