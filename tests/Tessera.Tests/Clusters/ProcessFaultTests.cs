using System.Text.Json.Nodes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class ProcessFaultTests : IDisposable
{
    private const string Underway = "\"iteration\": 25,";

    /// <summary>The defaults have a checkpoint by this iteration, and need several more rounds after it.</summary>
    private const int MidSolve = 10;

    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public async Task KillingTheOldestOrTheYoungestNode(int victim)
    {
        var (job, nodes) = await SuspendedUnderwayAsync();
        nodes[victim].Kill();
        job.Resume();

        var report = await cluster.FinishesWithTheSameBytesAsync(job);

        Assert.Equal((1, 1), ((int)report["recoveries"], (int)report["nodes"]));
        Assert.DoesNotContain("Continuing from iteration 0", job.Log);
    }

    [Fact]
    public async Task KillingAllNodesAndStartingAFreshOne()
    {
        var (job, nodes) = await SuspendedUnderwayAsync();
        Array.ForEach(nodes, node => node.Kill());
        job.Resume();
        await job.SaysAsync("Waiting for a node");
        cluster.Node();
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [SkippableFact]
    public async Task KillingANodeDuringACheckpoint()
    {
        var (job, nodes) = await SuspendedUnderwayAsync();
        job.Resume();

        // The node is frozen again and again, until a checkpoint is found that cannot complete without it.
        bool IsHalfWritten() => Directory.GetDirectories(cluster.Folder["ck"]).Any(path => !File.Exists(Path.Combine(path, "manifest.json")));
        while (true)
        {
            Assert.True(SpinWait.SpinUntil(IsHalfWritten, TimeSpan.FromSeconds(20)), job.Log);
            nodes[1].Signal("STOP");
            await Task.Delay(300);
            if (IsHalfWritten())
                break;
            nodes[1].Signal("CONT");
        }
        nodes[1].Kill();

        Assert.Equal(1, (int)(await cluster.FinishesWithTheSameBytesAsync(job))["recoveries"]);
    }

    [Fact]
    public async Task KillingANodeDuringLoading()
    {
        cluster.SuspendNextAt("joined", times: 2);
        var (job, first) = (cluster.Coordinator(2), cluster.Node());
        await job.SaysAsync("joined");
        cluster.Node();

        // Loading starts as the second node is announced.
        await job.SaysAsync("joined");
        first.Kill();
        job.Resume();

        await cluster.FinishesWithTheSameBytesAsync(job);

        Assert.Contains("Continuing from iteration 0 on 1 node", job.Log);
    }

    [SkippableFact]
    public async Task AFrozenNodeIsGivenUpAndServesAgainWhenItWakes()
    {
        var (job, nodes) = await SuspendedUnderwayAsync();
        nodes[0].Signal("STOP");
        job.Resume();
        await job.SaysAsync("Continuing");
        nodes[0].Signal("CONT");

        // With the other gone, only the node that woke can finish the job.
        nodes[1].Kill();
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [SkippableFact]
    public async Task SuspendingAllProcessesIsNoFailure()
    {
        var (job, nodes) = await SuspendedUnderwayAsync();
        Running[] all = [job, .. nodes];
        Array.ForEach(all, process => process.Signal("STOP"));
        await Task.Delay(TimeSpan.FromSeconds(8));
        Array.ForEach(all, process => process.Signal("CONT"));
        Assert.Empty((await cluster.FinishesWithTheSameBytesAsync(job))["faults"].AsArray());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public async Task KillingTheCoordinatorAndResuming(int nodes)
    {
        var (job, _) = await SuspendedUnderwayAsync();
        job.Kill();

        var report = await cluster.FinishesWithTheSameBytesAsync(nodes == 0 ? cluster.Job("--resume") : cluster.Coordinator(nodes, "--resume"));

        Assert.InRange((int)report["resumedFrom"], 20, 290);
    }

    /// <summary>
    /// The defaults converge within a second, so a kill from outside could come too late. The coordinator kills the
    /// node itself, between two rounds.
    /// </summary>
    [Theory, InlineData("denoise"), InlineData("fit")]
    public async Task TheDefaultsOutliveANode(string command)
    {
        var job = DefaultJob(command, "--inject", $"kill@{MidSolve}", "--failure-timeout", "5");

        var report = await FinishesLikeTheUndisturbedDefaultsAsync(command, job);

        var fault = Assert.Single(report["faults"].AsArray());
        Assert.Equal(("kill", 1, 1), ((string)fault["kind"], (int)report["recoveries"], (int)report["nodes"]));
        Assert.InRange((int)fault["iteration"], MidSolve, (int)report["iterations"] - 1);
        Assert.Matches("Continuing from iteration [1-9]", job.Log);
    }

    [Theory, InlineData("denoise"), InlineData("fit")]
    public async Task TheDefaultsResumeAfterTheCoordinatorIsKilled(string command)
    {
        var killed = DefaultJob(command, "--inject", $"kill-coordinator@{MidSolve}");
        Assert.Contains("Injected kill-coordinator", (await killed.ExitAsync()).Error);
        Assert.False(File.Exists(cluster.Folder["out.nii"]), killed.Log);

        var report = await FinishesLikeTheUndisturbedDefaultsAsync(command, DefaultJob(command, "--resume"));

        Assert.InRange((int)report["resumedFrom"], 1, (int)report["iterations"] - MidSolve);
    }

    [Theory, InlineData("potts"), InlineData("mumford-shah"), InlineData("wavelet-l1 --levels 2 --iterations 30 --tolerance 0")]
    public async Task LinesAndWaveletsOutliveANode(string model)
    {
        TempFolder folder = cluster.Folder;
        (await Command.RunAsync("synth", "insar", folder["phase.npy"], "--size", "90")).Succeeded();
        string[] Job(string name) =>
            ["denoise", folder["phase.npy"], folder[name], "--manifold", "circle", "--alpha", "0.5", "--regularizer", .. model.Split(' ')];
        (await Command.RunAsync(Job("alone.npy"))).Succeeded();
        using var job = new Running([
            .. Job("nodes.npy"), "--local-nodes", "2", "--tile", "24x24", "--inject", "kill@10", "--failure-timeout", "3",
            "--checkpoint", folder["saved"], "--checkpoint-every", "5"]);
        Assert.Contains("Rolling back", (await job.ExitAsync()).Succeeded().Error);
        Assert.Equal(File.ReadAllBytes(folder["alone.npy"]), File.ReadAllBytes(folder["nodes.npy"]));
    }

    /// <summary>Starts a job on two local nodes, with no model or solver option.</summary>
    private Running DefaultJob(string command, params string[] more) => cluster.Start(
    [
        command, InputOf(command), cluster.Folder["out.nii"], "--local-nodes", "2", "--tile", "12x12x8",
        "--checkpoint", cluster.Folder["ck"], "--checkpoint-every", "1", "--report", cluster.Folder["disturbed.json"],
        .. more,
    ]);

    private async Task<JsonNode> FinishesLikeTheUndisturbedDefaultsAsync(string command, Running job)
    {
        TempFolder folder = cluster.Folder;
        (await job.ExitAsync()).Succeeded();
        var report = JsonNode.Parse(File.ReadAllText(folder["disturbed.json"]));
        var undisturbed = await Command.ReportAsync(folder, command, InputOf(command), folder["undisturbed.nii"]);

        Assert.Equal(
            ("dti", "single", "signal-settled"),
            ((string)report["recipe"], (string)report["precision"], (string)report["stopReason"]));
        Assert.Contains("(auto)", job.Log);
        Assert.Equal((int)undisturbed["iterations"], (int)report["iterations"]);
        Assert.Equal(File.ReadAllBytes(folder["undisturbed.nii"]), File.ReadAllBytes(folder["out.nii"]));
        return report;
    }

    /// <summary>For fit, this is a noisy scan of bands whose fibres run along each axis in turn.</summary>
    private string InputOf(string command)
    {
        TempFolder folder = cluster.Folder;
        if (command != "fit")
            return Command.Phantom;
        if (File.Exists(folder["dwi.npy"]))
            return folder["dwi.npy"];

        const int Side = 24, Slices = 8;
        var random = new Random(1);
        double[] Direction()
        {
            var (height, turn) = (random.NextDouble(), 2 * Math.PI * random.NextDouble());
            double radius = Math.Sqrt(1 - height * height);
            return [radius * Math.Cos(turn), radius * Math.Sin(turn), height];
        }

        (double[] G, double B)[] table =
            [.. Enumerable.Range(0, 22).Select(image => (Direction(), image < 2 ? 0.0 : 1000))];
        File.WriteAllLines(folder["dwi.bval"], table.Select(row => $"{row.B}"));
        File.WriteAllLines(folder["dwi.bvec"], table.Select(row => string.Join(' ', row.G)));
        var signals =
            from voxel in Enumerable.Range(0, Side * Side * Slices)
            let axis = voxel / (5 * Side * Slices) % 3
            from row in table
            select 1000 * Math.Exp(-row.B * (4e-4 + 12e-4 * row.G[axis] * row.G[axis])) + 150 * random.NextDouble();
        return folder.Save("dwi.npy", [Side, Side, Slices, table.Length], signals);
    }

    /// <summary>Suspends the coordinator of a job that is underway. The first node is the older.</summary>
    private async Task<(Running Job, Running[] Nodes)> SuspendedUnderwayAsync()
    {
        cluster.SuspendNextAt(Underway);
        var (job, oldest) = (cluster.Coordinator(2), cluster.Node());
        await job.SaysAsync("joined");
        Running[] nodes = [oldest, cluster.Node()];
        await job.SaysAsync(Underway);
        return (job, nodes);
    }
}
