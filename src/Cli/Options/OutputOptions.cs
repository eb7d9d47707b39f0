using System.CommandLine;
using Tessera.Cli.Output;
using Tessera.Recipes.Jobs;

namespace Tessera.Cli.Options;

internal sealed class OutputOptions : OptionGroup
{
    private readonly Option<string> report, history, picture, progress;
    private readonly Option<string>? edges, labels, maps, predicted;

    public OutputOptions(bool hasJumps, bool hasMaps, bool hasSignals)
        : base(Topic.Output)
    {
        edges = hasJumps ? Add("--edges", "FILE", "With potts or mumford-shah: write the jumps, as the sum of 1, 2 and 4 for the three axes.") : null;
        labels = hasJumps ? Add("--labels", "FILE", "With potts: write the segments, numbered from 1.") : null;
        maps = !hasMaps ? null : Add(
            "--maps",
            "PREFIX",
            "Of tensors: write PREFIX_FA.nii.gz, and MD, L1, L2, L3, RD, V1 and colourFA. The dti recipe adds noise, " +
            "FA_error, MD_error and repaired, and fit adds S0 and residual.");
        predicted = !hasSignals ? null
            : Add("--predicted", "FILE", "Write the scan that the tensors predict, with its table.");
        report = Add("--report", "FILE.json", "Write the settings, counts, energy and timings.");
        history = Add("--history", "FILE.csv", "Write the energy after each round.");
        picture = Add("--picture", "FILE.png", "Draw the input and the result side by side.");
        progress = Add("--progress", "STYLE", "auto (a bar on a terminal), json (a line per round on standard error) or none.");
    }

    public ProgressStyle ReadProgress(ParseResult parsed) =>
        parsed.Choice(progress, ("auto", ProgressStyle.Auto), ("json", ProgressStyle.Json), ("none", ProgressStyle.None));

    public SidePaths ReadPaths(ParseResult parsed)
    {
        string? Path(Option<string>? option) => option is null ? null : parsed.GetValue(option);
        return new(
            Path(report), Path(history), Path(picture), Path(edges), Path(labels), Path(maps), Path(predicted));
    }
}
