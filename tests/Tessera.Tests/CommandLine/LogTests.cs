using System.Globalization;
using System.Text.RegularExpressions;
using Tessera.Cli.Logging;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class LogTests : IDisposable
{
    private readonly SmallJob job = new();

    public void Dispose() => job.Dispose();

    [Fact]
    public async Task RunsAppendTheirRoundsWarningsAndErrors()
    {
        (await job.DenoiseAsync("@in.npy @out.npy --log @log")).Succeeded();
        (await job.DenoiseAsync("@two\nlines\u001b.npy @out.npy --log @log")).AssertRefused("does not exist");

        string[] lines = File.ReadAllLines(job["log"]);
        Assert.All(lines, line => Assert.Matches(@"^\S+Z coordinator (info|warning|error) \P{Cc}+$", line));
        var first = DateTimeOffset.Parse(lines[0].Split(' ')[0], CultureInfo.InvariantCulture);
        Assert.InRange((DateTimeOffset.UtcNow - first).TotalMinutes, 0, 5);
        Assert.Equal(2, lines.Count(line => line.Contains(" info tessera denoise ", StringComparison.Ordinal)));
        Assert.Contains(lines, line => line.Contains(" info Iteration 4: energy ", StringComparison.Ordinal));
        Assert.Contains(lines, line => line.Contains(" info Solver ", StringComparison.Ordinal));
        Assert.Contains(lines, line => line.Contains(" warning Stopped at the cap", StringComparison.Ordinal));
        Assert.Matches(@" error .*two\\nlines\\u001b\.npy does not exist", lines[^1]);
    }

    [Fact]
    public async Task ANodeLogsUnderItsAddress()
    {
        string own = Command.FreeAddress();
        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        Task<int> node = Cli.App.RunAsync(
            ["node", "--join", Command.FreeAddress(), "--listen", own, "--threads", "1", "--log", job["log"]],
            new Cli.Terminal(TextWriter.Null, TextWriter.Null),
            stop.Token);
        while (!node.IsCompleted && new FileInfo(job["log"]) is not { Exists: true, Length: > 0 })
            await Task.Delay(10);
        await stop.CancelAsync();
        await node;

        Assert.Contains($"Z {own} info tessera node --join", File.ReadLines(job["log"]).First());
    }

    [Fact]
    public void WritersOfOneFileDoNotOverwriteEachOther()
    {
        const int Writers = 3, Lines = 300;
        RunLog[] logs = [.. Enumerable.Range(0, Writers).Select(one => new RunLog(job["log"], $"{one}", Assert.Fail))];
        Parallel.For(0, Writers * Lines, line => logs[line % Writers].Note($"line {line}"));
        Array.ForEach(logs, log => log.Dispose());

        Assert.Equal(
            Enumerable.Range(0, Writers * Lines).Select(line => $"{line % Writers} info line {line}").Order(),
            File.ReadLines(job["log"]).Select(line => line.Split(' ', 2)[1]).Order());
    }

    [Fact]
    public async Task ALogThatCannotBeOpenedIsRefused() =>
        (await job.DenoiseAsync("@in.npy @out.npy --log @absent/log")).AssertRefused("cannot be opened");

    [SkippableFact]
    public async Task ALogOnAFullDiskIsWarnedOfOnce()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Needs /dev/full.");
        Finished run = (await job.DenoiseAsync("@in.npy @out.npy --log /dev/full")).Succeeded();
        Assert.Single(Regex.Matches(run.Error, "warning: --log /dev/full cannot be written: No space"));
    }
}
