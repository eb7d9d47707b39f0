using System.CommandLine;
using System.CommandLine.Invocation;
using Tessera.Cli.Options;

namespace Tessera.Cli;

/// <summary>Prints --help: what a command does, examples, and its options by topic.</summary>
internal sealed class Help : SynchronousCommandLineAction
{
    private const string ProgramName = "tessera";
    private const int Width = 100, TextColumn = 33;

    public override bool ClearsParseErrors => true;

    public static string NameOf(Command command) => command is RootCommand ? ProgramName : $"{ProgramName} {command.Name}";

    public override int Invoke(ParseResult parseResult)
    {
        (Command command, TextWriter output) = (parseResult.CommandResult.Command, parseResult.InvocationConfiguration.Output);
        Option[] options =
            [.. command.Options.Union(parseResult.RootCommandResult.Command.Options.Where(option => option.Recursive)).Where(option => !option.Hidden)];
        string[] operands = command is RootCommand
            ? ["COMMAND"]
            : [.. command.Arguments.Select(argument => argument.Name), .. options.Where(option => option.Required).Select(Label)];

        void Section(string title, IEnumerable<string> lines)
        {
            if (lines.ToArray() is [_, ..] body)
                output.WriteLine(string.Join(output.NewLine, ["", $"{title}:", .. body]));
        }

        output.WriteLine(command.Description);
        Section("Usage", [$"  {NameOf(command)} {string.Join(' ', operands)} [options]"]);
        Section("Examples", Examples(command).Select(example => $"  {ProgramName} {example}"));
        Section("Commands", command.Subcommands.SelectMany(child => Row(child.Name, child.Description)));
        Section("Arguments", command.Arguments.SelectMany(argument => Row(argument.Name, argument.Description)));
        Section("Options", Rows(command.Options.Where(option => command is not RootCommand && option is not IHasTopic && !option.Hidden)));
        foreach (Topic topic in Enum.GetValues<Topic>())
            Section($"{topic}", Rows(options.Where(option => (option as IHasTopic)?.Topic == topic)));
        Section("General", Rows(options.Where(option => option.Recursive || command is RootCommand)));
        return ExitCode.Done;
    }

    /// <summary>Those of the program make noisy.nii.gz, truth.nii.gz and restored.nii.gz, which the others use.</summary>
    private static string[] Examples(Command command) => command is RootCommand
        ? ["synth dti noisy.nii.gz --truth truth.nii.gz", "denoise noisy.nii.gz restored.nii.gz", "denoise --help"]
        : command.Name switch
        {
            "denoise" =>
            [
                "denoise noisy.nii.gz restored.nii.gz --picture before-after.png",
                "denoise scene.int clean.int --weights coherence.tif --alpha 0.3",
            ],
            "inpaint" => ["inpaint noisy.nii.gz repaired.nii.gz --mask brain.nii.gz", "inpaint phase.tif whole.tif --manifold circle --fill holes.tif"],
            "deconvolve" => ["deconvolve blurred.npy sharp.npy --manifold circle --kernel gaussian:1"],
            "fit" =>
            [
                "fit dwi.nii.gz tensors.nii.gz --mask auto --maps subject",
                "fit dwi.nii.gz tensors.mif --grad dwi.b --shells 0,1000",
            ],
            "scale" => ["scale noisy.nii.gz scaling.csv --alpha 0.1 --iterations 20 --local-nodes 1,2 --picture scaling.png"],
            "info" => ["info noisy.nii.gz"],
            "convert" => ["convert restored.nii.gz fa.nii.gz --to fa", "convert phase.tif unwrapped.tif --unwrap"],
            "render" => ["render restored.nii.gz slice.png --slice y:16 --style glyphs"],
            "compare" => ["compare truth.nii.gz noisy.nii.gz restored.nii.gz"],
            "synth" => ["synth insar phase.tif --size 64x64 --noise 5", "synth circle-steps blurred.npy --blur gaussian:1"],
            "node" => ["node --join head:4053 --credentials keys"],
            "credentials" => ["credentials keys"],
            "completion" => ["completion bash"],
            _ => [],
        };

    private static string Label(Option option) => option.HelpName is { } value ? $"{option.Name} {value}" : option.Name;

    private static IEnumerable<string> Rows(IEnumerable<Option> options) => options.SelectMany(option => Row(Label(option), option.Description));

    /// <summary>A label and its wrapped text, or nothing if there is no text.</summary>
    private static IEnumerable<string> Row(string label, string? text)
    {
        if (text is null)
            yield break;
        string line = $"  {label} ".PadRight(TextColumn - 1);
        foreach (string word in text.Split(' '))
        {
            if (line.Length + 1 + word.Length > Width)
            {
                yield return line;
                line = new string(' ', TextColumn - 1);
            }
            line += $" {word}";
        }
        yield return line;
    }
}
