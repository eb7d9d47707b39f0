using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class ProcessFaultTests : IDisposable
{
    private const string Underway = "\"iteration\": 25,";

    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public async Task KillingTheOldestOrTheYoungestNode(int victim)
    {
        var (job, nodes) = await StartAsync();
        await job.SaysAsync(Underway);
        nodes[victim].Kill();

        var report = await cluster.FinishesWithTheSameBytesAsync(job);

        Assert.Equal((1, 1), ((int)report["recoveries"], (int)report["nodes"]));
        Assert.DoesNotContain("Continuing from iteration 0", job.Log);
    }

    [Fact]
    public async Task KillingAllNodesAndStartingAFreshOne()
    {
        var (job, nodes) = await StartAsync();
        await job.SaysAsync(Underway);
        Array.ForEach(nodes, node => node.Kill());
        await job.SaysAsync("Waiting for a node");
        cluster.Node();
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [SkippableFact]
    public async Task KillingANodeDuringACheckpoint()
    {
        var (job, nodes) = await StartAsync();
        await job.SaysAsync(Underway);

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
        var (job, first) = (cluster.Coordinator(2), cluster.Node());
        await job.SaysAsync("joined");
        cluster.Node();

        // Loading starts as the second node is announced.
        await job.SaysAsync("joined");
        first.Kill();

        await cluster.FinishesWithTheSameBytesAsync(job);

        Assert.Contains("Continuing from iteration 0 on 1 node", job.Log);
    }

    [SkippableFact]
    public async Task AFrozenNodeIsGivenUpAndServesAgainWhenItWakes()
    {
        var (job, nodes) = await StartAsync();
        await job.SaysAsync(Underway);
        nodes[0].Signal("STOP");
        await job.SaysAsync("Continuing");
        nodes[0].Signal("CONT");

        // With the other gone, only the node that woke can finish the job.
        nodes[1].Kill();
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [SkippableFact]
    public async Task SuspendingAllProcessesIsNoFailure()
    {
        var (job, nodes) = await StartAsync();
        await job.SaysAsync(Underway);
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
        var (job, _) = await StartAsync();
        await job.SaysAsync(Underway);
        job.Kill();

        var report = await cluster.FinishesWithTheSameBytesAsync(nodes == 0 ? cluster.Job("--resume") : cluster.Coordinator(nodes, "--resume"));

        Assert.InRange((int)report["resumedFrom"], 20, 290);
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

    /// <summary>The first node is the older.</summary>
    private async Task<(Running Job, Running[] Nodes)> StartAsync()
    {
        var (job, oldest) = (cluster.Coordinator(2), cluster.Node());
        await job.SaysAsync("joined");
        return (job, [oldest, cluster.Node()]);
    }
}
