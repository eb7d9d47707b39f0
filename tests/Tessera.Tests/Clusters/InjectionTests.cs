using System.Text.RegularExpressions;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Runtimes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class InjectionTests : IDisposable
{
    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [SkippableTheory]
    [InlineData("leave@20,join@20,drop@40,slow@270", 0)]
    [InlineData("corrupt-checkpoint@40,kill@40,partition@80", 2)]
    [InlineData("freeze@20", 1)]
    public async Task EachFaultStrikesAndLeavesTheBytesAlone(string faults, int recoveries)
    {
        Skip.If(OperatingSystem.IsWindows(), "Needs POSIX signals.");
        var job = cluster.Job("--local-nodes", "2", "--failure-timeout", "4", "--inject", faults);
        var report = await cluster.FinishesWithTheSameBytesAsync(job);
        var (asked, listed) = (faults.Split(',').Select(PlannedFault.Parse).ToArray(), report["faults"].AsArray());
        Assert.Equal(asked.Select(fault => fault.Kind), listed.Select(fault => (string)fault["kind"]));
        Assert.All(asked.Zip(listed), pair => Assert.True((int)pair.Second["iteration"] >= pair.First.Iteration));
        Assert.All(asked, fault => Assert.Matches($@"Fault +{fault.Kind} at iteration \d+.*: cost [\d.]+ s", job.Log));
        Assert.Equal(recoveries, (int)report["recoveries"]);
        Assert.Equal(faults.Contains("corrupt"), job.Log.Contains("A checkpoint is corrupt"));
    }

    [Fact]
    public async Task ADrawnScheduleIsPrintedForReplay()
    {
        async Task<string> Drawn(int seed)
        {
            var run = await Command.RunAsync("denoise", "missing.nii", cluster.Folder["out.nii"], "--local-nodes", "2", "--inject", $"random:{seed}");
            return Regex.Match(run.Error, @"--inject (\S+)").Groups[1].Value;
        }

        string schedule = await Drawn(7);
        Assert.All(schedule.Split(','), fault => Assert.NotNull(PlannedFault.Parse(fault)));
        Assert.Equal(schedule, await Drawn(7));
        Assert.NotEqual(schedule, await Drawn(8));
    }

    [Theory]
    [InlineData("--local-nodes", "--inject", "kill@5")]
    [InlineData("'burn@5'", "--local-nodes", "2", "--inject", "kill@1,burn@5")]
    [InlineData("'kill'", "--local-nodes", "2", "--inject", "kill")]
    [InlineData("--checkpoint", "--local-nodes", "2", "--inject", "corrupt-checkpoint@5")]
    public async Task WhatCannotStrikeIsRefused(string cause, params string[] options) =>
        (await Command.RunAsync(["denoise", Command.Phantom, cluster.Folder["out.nii"], .. options])).AssertRefused(cause);

    [Fact]
    public void ARealFaultAfterAnInjectedOneIsListedAsItsOwn()
    {
        var log = new FaultLog(() => 0);
        log.Inject("slow", effects: [], target: 7, "host:1", TimeSpan.FromSeconds(20));
        log.Inject("freeze", [Fault.Lost, Fault.Join], target: 8, "host:2", TimeSpan.Zero);
        log.Inject(Fault.Corrupt, [Fault.Corrupt], target: 10, null, TimeSpan.Zero);
        foreach (int process in (int[])[7, 8, 8])
            log.Observe(Fault.Lost, process);
        log.Observe(Fault.Join, target: 8);
        log.Observe(Fault.Corrupt, target: 30);

        Assert.Equal(
            ["slow", "freeze", Fault.Corrupt, "lost", "lost", Fault.Corrupt], log.All.Select(fault => fault.Kind));
    }

    [Fact]
    public async Task AJobWhoseCoordinatorIsKilledResumes()
    {
        var killed = await cluster.Job("--local-nodes", "2", "--inject", "kill-coordinator@270").ExitAsync();
        Assert.NotEqual(0, killed.ExitCode);
        Assert.Contains("Injected kill-coordinator", killed.Error);
        Assert.False(File.Exists(cluster.Folder["out.nii"]));

        Assert.InRange(
            (int)(await cluster.FinishesWithTheSameBytesAsync(cluster.Job("--resume")))["resumedFrom"], 230, 290);
    }

    [Fact]
    public void AFaultCostsTheTimeBeyondTheUsualPace()
    {
        double now = 0;
        var log = new FaultLog(() => now);
        void Reach(int iteration, double at)
        {
            now = at;
            log.NoteIteration(iteration);
        }

        Reach(0, at: 0);
        Reach(10, at: 1);
        Reach(20, at: 2);
        log.Inject("kill", [Fault.Lost], target: 7, "host:1", TimeSpan.Zero);
        log.Observe(Fault.Lost, target: 7);
        Reach(10, at: 7);
        Reach(20, at: 8);
        Reach(30, at: 9);
        Reach(40, at: 10);
        log.Observe(Fault.Lost, target: 8, "host:2");
        Reach(50, at: 14);
        Assert.Equal([new Fault("kill", 20, "host:1", 6), new Fault("lost", 40, "host:2", 3)], log.All);
    }
}
