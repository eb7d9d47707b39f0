using System.CommandLine;
using System.CommandLine.Parsing;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

/// <summary>The lists of a scaling experiment. Its other options are those of the job, which reads them itself.</summary>
internal sealed class ScaleOptions : OptionGroup
{
    private readonly Option<string> job, localNodes, nodes, threads, repeats, picture;
    private readonly Option<bool> weak;
    private readonly Option[] ofBlur = [.. new BlurOptions().Options], ofScan, passed;

    public ScaleOptions()
        : base(Topic.Where)
    {
        job = Add("--job", "COMMAND", "denoise, inpaint, deconvolve or fit. By default the options tell, and otherwise it is denoise.", Topic.Model);
        localNodes = Add("--local-nodes", "N,N", "These numbers of nodes on this machine. 0, the default, is one process.");
        nodes = Add("--nodes", "N,N", "With --listen: these numbers of the nodes that have joined.");
        threads = Add("--threads", "N,N", "These numbers of threads per process (default: the cores over the most local nodes).");
        weak = AddFlag("--weak", "Give each run a part of the image in proportion to its threads. The largest gets all.");
        repeats = Add("--repeats", "N", "Run each so many times, in turns (default 1).");
        picture = Add("--picture", "FILE.png", "Plot the speedup and the efficiency.", Topic.Output);

        IReadOnlyList<Option> ofImage = new InputOptions(restores: true).Options;
        ofScan = [.. new ScanOptions().Options.ExceptBy(ofImage.Select(option => option.Name), option => option.Name)];
        IEnumerable<Option> where = new WhereOptions().Options.ExceptBy([.. Options.Select(option => option.Name), "--status"], option => option.Name);
        passed = [.. ofImage, .. ofScan, .. ofBlur, .. new ModelOptions(hasDataTerm: true).Options, .. new SolverOptions().Options, .. where];
    }

    public IEnumerable<Option> All => Options.Concat(passed);

    private Option<string> Listen => (Option<string>)passed.Single(option => option.Name == "--listen");

    public string ReadJob(ParseResult parsed) =>
        parsed.Choice(job, [.. ((string[])["denoise", "inpaint", "deconvolve", "fit"]).Select(name => (name, name))])
        ?? (Given(parsed, ofBlur).Any() ? "deconvolve" : Given(parsed, ofScan).Any() ? "fit" : "denoise");

    /// <summary>The job's own options, as they were typed.</summary>
    public string[] ReadPassed(ParseResult parsed) =>
    [
        .. Given(parsed, passed).SelectMany(result => result.Tokens.Count == 0
            ? [result.Option.Name]
            : result.Tokens.SelectMany(token => new[] { result.Option.Name, token.Value })),
    ];

    public bool IsJoined(ParseResult parsed) => parsed.GetValue(nodes) is not null;

    public bool IsWeak(ParseResult parsed) => parsed.GetValue(weak);

    public int ReadRepeats(ParseResult parsed) => parsed.Whole(repeats, 1, 1000) ?? 1;

    public string? ReadPicture(ParseResult parsed) => parsed.GetValue(picture);

    /// <summary>Both ascend. A null leaves each node its own threads.</summary>
    public (int[] Nodes, int?[] Threads) ReadLists(ParseResult parsed)
    {
        (int[]? local, int[]? joined) = (Counts(parsed, localNodes, 0, WhereOptions.MostLocalNodes), Counts(parsed, nodes, 1, WhereOptions.MostNodes));
        HostPort? listen = HostPort.Read(parsed, Listen);
        if (local is not null && joined is not null)
            throw new InputException("--local-nodes and --nodes do not combine. Give one.");
        if ((joined is null) != (listen is null) || listen is { Port: 0 })
            throw new InputException("--nodes N,N and --listen HOST:PORT go together, with a port that the nodes can be told.");
        int[] counts = local ?? joined ?? [0];
        int[]? each = Counts(parsed, threads, 1, ProcessOptions.MostThreads);
        if (each is null && local is null && joined is null)
            throw new InputException("There is nothing to compare. Give a list, such as --local-nodes 1,2,4 or --threads 1,2,4.");
        return (counts, each is not null ? [.. each] : joined is not null ? [null] : [Math.Max(1, Environment.ProcessorCount / Math.Max(1, counts[^1]))]);
    }

    private static IEnumerable<OptionResult> Given(ParseResult parsed, Option[] options) =>
        options.Select(parsed.GetResult).OfType<OptionResult>().Where(result => !result.Implicit);

    private static int[]? Counts(ParseResult parsed, Option<string> option, int least, int most) =>
        parsed.List(option, ',', count => double.IsInteger(count) && count >= least && count <= most, $"whole numbers from {least} to {most}, such as 1,2,4")
            ?.Select(count => (int)count).Distinct().Order().ToArray();
}
