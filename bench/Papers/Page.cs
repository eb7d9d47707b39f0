namespace Tessera.Bench.Papers;

/// <summary>The Markdown of the experiments. It is echoed as it grows, which shows the progress.</summary>
internal sealed class Page
{
    private readonly List<string> lines = [], shortfalls = [];
    private string experiment = "";

    public IReadOnlyList<string> Lines => lines;

    /// <summary>Each score below its paper's, and each finding of a paper that did not hold, with a link to its experiment.</summary>
    public IReadOnlyList<string> Shortfalls => shortfalls;

    public void Paper(string authors, string title) => Add("", $"## {authors}", "", $"\"{title}\"");

    public void Experiment(string name, string text)
    {
        experiment = name;
        Add("", $"### {name}");
        Text(text);
    }

    public void Text(string text) => Add("", text);

    public void Picture(string path, string description) => Text($"![{description}]({path})");

    public void Table(params string[] columns) =>
        Add("", $"| {string.Join(" | ", columns)} | parameters | time |", $"|{string.Concat(Enumerable.Repeat("---|", columns.Length + 2))}");

    public void Row(Trial trial, params string[] cells) => Add($"| {string.Join(" | ", cells)} | `{trial.Options}` | {trial.Seconds:f2} s |");

    public void ScoreTable(string score = "ΔSNR") => Table("run", $"paper's {score}", "ours", "difference");

    /// <summary>A row of <see cref="ScoreTable"/>. The score is ΔSNR, unless another is given.</summary>
    public void Score(string name, double? paper, Trial trial, double? score = null)
    {
        double ours = score ?? trial.DeltaSnr;
        Row(trial, name, paper is null ? "none given" : $"{paper:0.0#} dB", $"{ours:f2} dB", $"{ours - paper:+0.00;−0.00}");
        if (ours < paper)
            FallsShort($"{name}: {ours:f2} dB against {paper:0.0#} dB");
    }

    /// <summary>What the paper concludes, and whether this run bears it out.</summary>
    public void Finding(string claim, bool holds)
    {
        Text($"In the paper, {claim}. Here that {(holds ? "holds" : "**does not hold**")}.");
        if (!holds)
            FallsShort($"it does not hold that {claim}");
    }

    public void FallsShort(string how)
    {
        string anchor = string.Concat(experiment.ToLowerInvariant().Where(c => char.IsLetterOrDigit(c) || c is ' ' or '-')).Replace(' ', '-');
        shortfalls.Add($"| [{experiment}](#{anchor}) | {how} |");
    }

    private void Add(params string[] added)
    {
        lines.AddRange(added);
        Array.ForEach(added, Console.WriteLine);
    }
}
