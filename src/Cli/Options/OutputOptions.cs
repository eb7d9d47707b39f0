using System.CommandLine;
using Tessera.Cli.Output;

namespace Tessera.Cli.Options;

internal sealed class OutputOptions : OptionGroup
{
    private readonly Option<string> report, history, picture, progress;

    public OutputOptions()
        : base(Topic.Output)
    {
        report = Add("--report", "FILE.json", "Write the settings, counts, energy and timings.");
        history = Add("--history", "FILE.csv", "Write the energy after each round.");
        picture = Add("--picture", "FILE.png", "Draw the input and the result side by side.");
        progress = Add("--progress", "STYLE", "auto (a bar on a terminal), json (a line per round on standard error) or none.");
    }

    public ProgressStyle ReadProgress(ParseResult parsed) =>
        parsed.Choice(progress, ("auto", ProgressStyle.Auto), ("json", ProgressStyle.Json), ("none", ProgressStyle.None));

    public string?[] Paths(ParseResult parsed) => [parsed.GetValue(report), parsed.GetValue(history), parsed.GetValue(picture)];

    public SideFiles ReserveFiles(ParseResult parsed, params string?[] otherFiles) =>
        new(parsed.GetValue(report), parsed.GetValue(history), parsed.GetValue(picture), otherFiles);
}
