using System.Text.RegularExpressions;
using Tessera.Cli;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>The manual's commands name files in the current directory, which belongs to the whole process.</summary>
[CollectionDefinition(nameof(ManualTests), DisableParallelization = true)]
public sealed class OwnsCurrentDirectory;

/// <summary>The commands in sh blocks run. Those in other blocks need the reader's own files or hosts, and only have to parse.</summary>
[Collection(nameof(ManualTests))]
public sealed partial class ManualTests : IDisposable
{
    /// <summary>What the examples of --help expect the reader to bring.</summary>
    private static readonly string[] OwnFilesAndHosts = ["scene.int", "dwi.nii.gz", "head:4053"];

    private readonly TempFolder folder = new();
    private readonly string previous = Environment.CurrentDirectory;

    public ManualTests()
    {
        Directory.CreateDirectory(folder["samples"]);
        foreach (string sample in Directory.GetFiles(InRepository("samples")))
            File.Copy(sample, Path.Combine(folder["samples"], Path.GetFileName(sample)));
        Environment.CurrentDirectory = folder.Root;
    }

    public static TheoryData<string> PagesWithCommands => [.. Pages.Where(page => CommandsOf(page).Count > 0)];

    private static string[] Pages =>
        ["README.md", .. Directory.GetFiles(InRepository("docs"), "*.md").Select(path => $"docs/{Path.GetFileName(path)}").Order()];

    private static System.CommandLine.Command[] Commands => [.. Parse([]).RootCommandResult.Command.Subcommands];

    public void Dispose()
    {
        Environment.CurrentDirectory = previous;
        folder.Dispose();
    }

    [Theory]
    [MemberData(nameof(PagesWithCommands))]
    public async Task TheCommandsOfAPageWork(string page)
    {
        foreach ((string line, bool runs) in CommandsOf(page))
            await CheckAsync(line, runs);
    }

    [Fact]
    public async Task EveryCommandInTheTableOfThePapersRunsOnTiles()
    {
        await CheckAsync("synth spd-image in.npy --size 8", runs: true);
        IEnumerable<string> means = Enumerable.Range(1, 64).Select(row => $"{row} {row} 0.75\n{row} {(row % 8 == 0 ? row - 1 : row + 1)} 0.25");
        File.WriteAllLines("A.mtx", ["%%MatrixMarket matrix coordinate real general", "64 64 128", .. means]);
        MatchCollection rows = QuotedCommand().Matches(File.ReadAllText(InRepository("docs/papers.md")));
        Assert.NotEmpty(rows);
        foreach (string line in rows.Select(row => $"{row.Groups[1].Value} --alpha 0.1 --iterations 3 in.npy"))
        {
            await CheckAsync($"{line} whole.npy", runs: true);
            await CheckAsync($"{line} tiled.npy --tile 4x4", runs: true);
            Assert.True(File.ReadAllBytes("whole.npy").SequenceEqual(File.ReadAllBytes("tiled.npy")), line);
        }
    }

    [Fact]
    public void TheReadmeStartsWithACommandThatRuns() =>
        Assert.Equal(("denoise samples/phantom.nii.gz restored.nii.gz", true), CommandsOf("README.md")[0]);

    [Fact]
    public async Task TheExamplesOfTheHelpWork()
    {
        await CheckAsync("convert samples/phantom.nii.gz brain.nii.gz --to md", runs: true);
        folder.Save("holes.npy", [64, 64], Enumerable.Range(0, 64 * 64).Select(pixel => pixel % 7 == 0 ? 1.0 : 0));
        await CheckAsync("convert holes.npy holes.tif", runs: true);

        // The examples of the program and of synth make the others' inputs.
        foreach (string name in ((string[])["", "synth"]).Union(Commands.Select(command => command.Name)))
        {
            string help = (await Command.RunAsync(Words($"{name} --help"))).Succeeded().Out;
            Assert.StartsWith($"  tessera {name}", Assert.Single(Section(help, "Usage")));
            Assert.NotEmpty(Section(help, "Examples"));
            foreach (string example in Section(help, "Examples"))
            {
                Assert.StartsWith($"  tessera {name}", example);
                await CheckAsync(example["  tessera ".Length..], runs: !Words(example).Intersect(OwnFilesAndHosts).Any());
            }
        }
    }

    [Fact]
    public async Task EveryOptionIsInTheHelpOnceAndInTheManual()
    {
        string manual = string.Join('\n', Pages.Select(page => File.ReadAllText(InRepository(page))));
        foreach (System.CommandLine.Command command in Commands)
        {
            string[] help = (await Command.RunAsync(command.Name, "--help")).Succeeded().Out.Split('\n');
            foreach (string name in command.Options.Where(option => !option.Hidden).Select(option => option.Name))
            {
                Assert.Single(help, line => line.StartsWith($"  {name} ", StringComparison.Ordinal));
                Assert.True(Regex.IsMatch(manual, $@"{name}(?![\w-])"), $"The manual does not mention {name}.");
            }
        }
    }

    [Theory]
    [InlineData("Input", "--mask")]
    [InlineData("Model", "--alpha")]
    [InlineData("Solver", "--tolerance")]
    [InlineData("Where", "--threads")]
    [InlineData("Safety", "--memory")]
    [InlineData("Output", "--labels")]
    public async Task TheHelpGroupsOptions(string title, string option) =>
        Assert.Contains(Section((await Command.RunAsync("denoise", "--help")).Out, title), line => line.StartsWith($"  {option} ", StringComparison.Ordinal));

    [Theory]
    [InlineData("denoise --alpa 0.1 in.nii out.nii", "'--alpa' is not an option")]
    [InlineData("denoise in.nii", "OUT is missing")]
    [InlineData("denoise in.nii \"\"", "OUT is empty")]
    [InlineData("denoise in.nii out.nii --checkpoint \"\"", "--checkpoint is empty")]
    public async Task WrongUsageNamesItsCauseAndTheHelp(string line, string cause)
    {
        Finished finished = await Command.RunAsync(Words(line));
        finished.AssertRefused(cause);
        Assert.Contains("See tessera denoise --help.", finished.Error);
    }

    [SkippableTheory]
    [InlineData("deco", "deconvolve"), InlineData("fit a --bv", "--bvals --bvecs"), InlineData("denoise --manifold sp", "spd spd-det1 sphere")]
    public async Task BashCompletes(string typed, string offered)
    {
        Skip.If(OperatingSystem.IsWindows(), "Needs bash.");
        string script = (await Command.RunAsync("completion", "bash")).Succeeded().Out;
        script += $"COMP_WORDS=(tessera {typed}); COMP_CWORD={Words(typed).Length}; _tessera; echo ${{COMPREPLY[*]}}";
        using var bash = System.Diagnostics.Process.Start(new System.Diagnostics.ProcessStartInfo("bash", ["-c", script]) { RedirectStandardOutput = true });
        Assert.Equal(offered, (await bash.StandardOutput.ReadToEndAsync()).Trim());
    }

    [Fact]
    public void LinksResolve()
    {
        foreach (string page in Pages)
        {
            foreach (Match link in RelativeLink().Matches(File.ReadAllText(InRepository(page))))
            {
                (string file, string anchor) = (link.Groups["file"].Value, link.Groups["anchor"].Value);
                string target = InRepository(file == "" ? page : Path.Combine(Path.GetDirectoryName(page), file));
                Assert.True(Path.Exists(target), $"{page} links to {file}, which does not exist.");
                Assert.True(anchor == "" || Anchors(target).Contains(anchor), $"{page} links to {file}#{anchor}, which is no heading.");
            }
        }
    }

    private static async Task CheckAsync(string line, bool runs)
    {
        string complaint = App.Complaint(Parse(Words(line)));
        Assert.True(complaint is null, $"tessera {line}\n{complaint}");
        if (!runs)
            return;
        Finished finished = await Command.RunAsync(Words(line));
        Assert.True(finished.ExitCode == 0, $"tessera {line}\n{finished.Error}");
    }

    private static List<(string Line, bool Runs)> CommandsOf(string page)
    {
        List<(string, bool)> commands = [];
        string fence = null;
        foreach (string line in File.ReadLines(InRepository(page)))
        {
            if (line.StartsWith("```", StringComparison.Ordinal))
                fence = fence is null ? line[3..] : null;
            else if ((fence is not null || line.StartsWith("    ", StringComparison.Ordinal)) && Invocation().Match(line) is { Success: true } match)
                commands.Add((match.Groups["arguments"].Value, fence == "sh"));
        }
        return commands;
    }

    private static string InRepository(string path) => Path.Combine(SharedData.RepositoryRoot, path);

    private static System.CommandLine.ParseResult Parse(string[] arguments) => App.Parse(arguments, new Terminal(TextWriter.Null, TextWriter.Null));

    private static string[] Words(string line) => [.. Word().Matches(line).Select(word => word.Value.Trim('"'))];

    private static string[] Section(string help, string title) =>
        [.. help.ReplaceLineEndings("\n").Split('\n').SkipWhile(line => line != $"{title}:").Skip(1).TakeWhile(line => line != "")];

    private static IEnumerable<string> Anchors(string path) => File.ReadLines(path).Where(line => line.StartsWith('#')).Select(heading =>
        string.Concat(heading.TrimStart('#').Trim().ToLowerInvariant().Where(c => char.IsLetterOrDigit(c) || c is ' ' or '-')).Replace(' ', '-'));

    [GeneratedRegex(@"^\s*(tessera|dotnet run .*--project src/Cli --) (?<arguments>.*?)(\s+#.*)?$")]
    private static partial Regex Invocation();

    [GeneratedRegex("`((denoise|inpaint|deconvolve)[^`]*)`")]
    private static partial Regex QuotedCommand();

    [GeneratedRegex("\"[^\"]*\"|\\S+")]
    private static partial Regex Word();

    [GeneratedRegex(@"\]\((?<file>[^):#]*)(#(?<anchor>[^)]+))?\)")]
    private static partial Regex RelativeLink();
}
