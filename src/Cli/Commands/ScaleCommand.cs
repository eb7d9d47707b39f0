using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Cli.Scaling;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class ScaleCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "The job's input. Its results are checked and not kept." };
    private readonly Argument<string> outputPath = new("OUT.csv") { Description = "A row per run." };
    private readonly ScaleOptions options = new();
    private readonly Terminal terminal;

    public ScaleCommand(Terminal terminal)
        : base("scale", "Time a job on several numbers of nodes and threads.")
    {
        this.terminal = terminal;
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in options.All)
            Add(option);
        SetAction((parsed, cancellation) => Runtime.OnOwnThread(() => Run(parsed, cancellation)));
    }

    /// <summary>Runs that solved the same voxels must have written the same bytes.</summary>
    public static void CheckBytes(IEnumerable<Trial> trials)
    {
        foreach (IGrouping<double, Trial> alike in trials.GroupBy(trial => trial.Voxels))
        {
            if (alike.FirstOrDefault(trial => trial.Checksum != alike.First().Checksum) is { } odd)
            {
                throw new JobFailedException(
                    $"The result on {odd.Allotment} differs from the one on {alike.First().Allotment}.\n"
                    + "Check that the input did not change, and that all nodes have one kind of processor.");
            }
        }
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        (string source, string target) = (parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath));
        ((int[] nodes, int?[] threads), bool isWeak, int repeats) = (options.ReadLists(parsed), options.IsWeak(parsed), options.ReadRepeats(parsed));
        string[] passed = options.ReadPassed(parsed), used = [source, .. passed.Where(new LocalStore().IsFile)];
        if (!target.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
            throw new InputException($"{target} would be a table of times. End its name in .csv.");
        using AtomicFile csv = AtomicFile.Reserve(target, used);
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        using FigureFile? picture =
            options.ReadPicture(parsed) is { } path ? new FigureFile(new Destination(path, context, used)) : null;
        if (picture is not null && Math.Min(nodes.Length, threads.Length) >= Chart.MostCurves)
            throw new InputException($"--picture draws up to {Chart.MostCurves - 1} curves. Shorten the list of nodes or that of threads.");
        using var folder = new SideFolder(target);
        var runner = new TrialRunner(options.ReadJob(parsed), source, passed, options.IsJoined(parsed), folder, terminal);

        Allotment[] allotments = [.. nodes.SelectMany(count => threads.Select(each => new Allotment(count, each)))];
        List<Trial> trials = [];
        try
        {
            // The repeats take turns, since a machine's speed drifts.
            foreach ((int repeat, Allotment allotment) in Enumerable.Range(1, repeats).SelectMany(_ => allotments, (repeat, allotment) => (repeat, allotment)))
            {
                trials.Add(runner.Run(allotment, repeat, isWeak ? (double)allotment.Size / allotments[^1].Size : 1, cancellation));
                terminal.Tell($"Run {trials.Count} of {repeats * allotments.Length}, on {allotment}: {trials[^1].Seconds:f2} s solving.");
                foreach (string doubt in trials[^1].Doubts())
                    terminal.WarnOnce(doubt);
            }
        }
        finally
        {
            // The runs before a failure or an interrupt are not lost.
            if (trials.Count > 0)
            {
                new ScalingTable(trials).WriteCsv(csv.Stream);
                csv.Commit();
            }
        }

        var table = new ScalingTable(trials);
        table.Print(terminal);
        if (picture is not null)
            table.Draw(picture, isWeak);
        CheckBytes(trials);
        terminal.Print($"Output   {target}{(isWeak || trials.Count == 1 ? "" : $"; all {trials.Count} runs gave the same bytes")}");
    }
}
