using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using Akka.Actor;
using Akka.Configuration;
using Akka.Remote;
using Tessera.Node.Clustering;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class MembershipTests : IDisposable
{
    private const string Underway = "\"iteration\": 10,";

    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [Fact]
    public async Task OneTwoAndThreeNodesServeJobAfterJobWithTheEmbeddedBytes()
    {
        var folder = cluster.Folder;
        for (int nodes = 1; nodes <= 3; nodes++)
        {
            cluster.Node();
            foreach (var solver in Setup.Denoisers)
            {
                string[] job = ["--alpha", "0.1", "--solver", solver.Name, "--iterations", "12"];
                (await Command.RunAsync(["denoise", Command.Phantom, folder["embedded.nii"], .. job])).Succeeded();
                var report = await Command.ReportAsync(
                    folder, ["denoise", Command.Phantom, folder["cluster.nii"], .. job, "--tile", "11x16x8", "--listen", cluster.Address,
                        "--nodes", $"{nodes}"]);

                Assert.Equal(File.ReadAllBytes(folder["embedded.nii"]), File.ReadAllBytes(folder["cluster.nii"]));
                Assert.Equal((nodes, nodes > 1), ((int)report["nodes"], (long)report["haloBytes"]["betweenNodes"] > 0));
            }
        }
    }

    /// <summary>The seed keeps its connections open and never lets anyone in, like a coordinator that is stuck in shutting down.</summary>
    [Fact]
    public async Task ANodeThatNobodyAdmitsAsksAfreshInSilence()
    {
        using var seed = new Network(IPEndPoint.Parse(cluster.Address), null, Config.Empty, _ => { }).StartSystem();
        var callers = Inbox.Create(seed);
        seed.EventStream.Subscribe(callers.Receiver, typeof(AssociatedEvent));
        var node = cluster.Node();

        HashSet<int?> ports = [];
        while (ports.Count < 2)
            ports.Add(((AssociatedEvent)await callers.ReceiveAsync(TimeSpan.FromSeconds(90))).RemoteAddress.Port);
        Assert.Single(node.Log.Split('\n'), line => line.Contains("Waiting for a job"));
    }

    /// <summary>
    /// Akka admits no member while another is paused, so the second node waits beyond the default timeout.
    /// </summary>
    [SkippableFact]
    public async Task ANodeWhoseAdmissionIsSlowWaitsAndDrawsNoWarning()
    {
        cluster.SuspendNextAt(Underway);
        var job = cluster.Job("--listen", cluster.Address, "--failure-timeout", "120");
        var first = cluster.Node();
        await job.SaysAsync(Underway);
        first.Signal("STOP");
        job.Resume();
        var second = cluster.Node();
        await second.SaysAsync("Waiting for a job");

        await Task.Delay(Hello.DefaultFailureTimeout + TimeSpan.FromSeconds(3));
        first.Signal("CONT");

        await cluster.FinishesWithTheSameBytesAsync(job);
        Assert.DoesNotContain("no longer answers", second.Log);
        Assert.DoesNotContain("TLS", job.Log);
    }

    [Fact]
    public async Task EveryManifoldGivesTheEmbeddedBytesOnTwoNodes()
    {
        var (folder, random) = (cluster.Folder, new Random(1));
        cluster.Node();
        cluster.Node();
        foreach (var (manifold, value) in new (string, int[])[]
        {
            ("circle", []), ("sphere", [3]), ("axis", [3]), ("so3", [4]), ("euclidean:2", [2]), ("lch", [3]), ("gaussian", [2]), ("half-plane", [3]),
            ("poincare-ball", [2]), ("spd", [2, 2]), ("spd-det1", [2, 2]), ("spd", [4, 4]), ("hyperboloid", [3]),
        })
        {
            double[] Point() => manifold == "hyperboloid" && Space.Gaussian(random, 2) is var x ? [.. x, Math.Sqrt(1 + Space.Dot(x, x))]
                : value.Length == 2
                ? Tensors.ToMatrix(Tensors.WithEigenvalues(random, [.. Enumerable.Range(1, value[0]).Select(i => 1.0 * i)])).ToRowMajorArray()
                : [.. Enumerable.Range(0, value.FirstOrDefault(1)).Select(_ => 0.1 + 0.6 * random.NextDouble())];
            string input = folder.Save("in.npy", [9, 8, .. value], Enumerable.Range(0, 72).SelectMany(_ => Point()));
            string job = $"--manifold {manifold} --alpha 0.1 --iterations 10";
            Assert.Equal(
                await folder.ThroughAsync("denoise", input, job),
                    await folder.ThroughAsync("denoise", input, $"{job} --tile 5x4 --listen {cluster.Address} --nodes 2"));
        }
    }

    [SkippableFact]
    public async Task LocalNodesEndWhenTheirCoordinatorIsKilled()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Reads /proc.");
        var job = cluster.Start(
        [
            "denoise", Command.Phantom, cluster.Folder["out.nii"], "--local-nodes", "2", "--progress", "json",
            "--alpha", "0.1", "--tolerance", "0", "--iterations", "1000000",
        ]);
        await job.SaysAsync("iteration");
        var children = Directory.GetDirectories("/proc").Where(path => char.IsDigit(path[^1]))
            .Where(path => Status(path) is [_, var parent, ..] && parent == job.Id.ToString(CultureInfo.InvariantCulture)).ToArray();
        Assert.Equal(2, children.Length);

        job.Kill();

        Assert.True(SpinWait.SpinUntil(() => children.All(path => Status(path) is [] or ["Z", ..]), TimeSpan.FromSeconds(30)));
    }

    [SkippableFact]
    public async Task OnlyNodesWithTheClustersCredentialsAreAdmitted()
    {
        Skip.If(OperatingSystem.IsWindows(), "Checks POSIX permissions.");
        string ours = cluster.Folder["ours"], theirs = cluster.Folder["theirs"];
        (await Command.RunAsync("credentials", ours)).Succeeded();
        (await Command.RunAsync("credentials", theirs)).Succeeded();
        (await Command.RunAsync("credentials", ours)).AssertRefused("already holds");
        Assert.All(Directory.GetFiles(ours), path => Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(path) == (UnixFileMode)0b110_000_000));

        var job = cluster.Coordinator(1, "--credentials", ours);
        var foreign = cluster.Node("--credentials", theirs);
        await job.SaysAsync("does not have this cluster's certificate");
        Assert.Equal(2, (await foreign.ExitAsync()).ExitCode);
        Assert.Contains("another certificate", foreign.Log);
        var plain = cluster.Node();
        await job.SaysAsync("does not use TLS");
        Assert.Equal(2, (await plain.ExitAsync()).ExitCode);
        Assert.Contains("it uses TLS", plain.Log);
        Assert.DoesNotContain("joined", job.Log);

        cluster.Node("--credentials", ours);
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [SkippableFact]
    public async Task ANodeThatIsToldToStopHandsItsTilesOver()
    {
        cluster.SuspendNextAt(Underway);
        var job = cluster.Coordinator(2);
        Running[] nodes = [cluster.Node(), cluster.Node()];
        await job.SaysAsync(Underway);

        nodes[0].Signal("TERM");
        job.Resume();

        (await nodes[0].ExitAsync()).Succeeded();
        var report = await cluster.FinishesWithTheSameBytesAsync(job);
        Assert.Equal((0, 1), ((int)report["recoveries"], (int)report["nodes"]));
        Assert.Equal([0, (int)report["tiles"]], report["perNode"].AsArray().Select(node => (int)node["tiles"]).Order());
        Assert.Equal((double)report["seconds"]["compute"], report["perNode"].AsArray().Sum(node => (double)node["seconds"]["compute"]), 1e-6);
    }

    [SkippableFact]
    public async Task NodesStayUntilTheCheckpointIsWrittenWhenAllAreToldToStop()
    {
        cluster.SuspendNextAt(Underway);
        var job = cluster.Coordinator(2);
        Running[] all = [cluster.Node(), cluster.Node(), job];
        await job.SaysAsync(Underway);

        Array.ForEach(all, process => process.Signal("TERM"));

        // Under Slurm, a node hears it from srun too.
        all[0].Signal("TERM");
        job.Resume();

        Assert.Equal([0, 0, 130], (await Task.WhenAll(all.Select(process => process.ExitAsync()))).Select(run => run.ExitCode));
        int reached = Regex.Matches(job.Log, "\"iteration\": (\\d+)").Max(line => int.Parse(line.Groups[1].Value, CultureInfo.InvariantCulture));
        Assert.Equal(reached, (int)(await cluster.FinishesWithTheSameBytesAsync(cluster.Job("--resume")))["resumedFrom"]);
    }

    [Fact]
    public async Task ANodeWithCredentialsEndsIfTheJobHasNone()
    {
        (await Command.RunAsync("credentials", cluster.Folder["keys"])).Succeeded();
        cluster.Coordinator(1);

        var node = await cluster.Node("--credentials", cluster.Folder["keys"]).ExitAsync();

        Assert.Equal(2, node.ExitCode);
        Assert.Contains("does not use TLS", node.Error);
    }

    [Fact]
    public async Task ANodeNeverOffersLoopbackToAnotherHost() =>
        (await Command.RunAsync("node", "--join", "192.0.2.1:4053", "--listen", "127.0.0.1:0", "--insecure")).AssertRefused("loopback");

    [Theory]
    [InlineData("tessera.failure-timout = 3s", "tessera.failure-timout")]
    [InlineData("tessera { tick = 1s, links { window = 4 } }", "tessera.links")]
    public async Task AMisspeltSettingIsRefused(string text, string name)
    {
        File.WriteAllText(cluster.Folder["my.conf"], text);
        (await Command.RunAsync("denoise", Command.Phantom, cluster.Folder["out.nii"], "--config", cluster.Folder["my.conf"])).AssertRefused(name);
    }

    [Theory]
    [InlineData("--credentials", "--listen", "192.0.2.1:4053")]
    [InlineData("--credentials", "--listen", "127.0.0.1:4053", "--bind", "0.0.0.0:4053")]
    [InlineData("--bind needs --listen", "--local-nodes", "1", "--bind", "127.0.0.1:4053")]
    [InlineData("any port", "--listen", "127.0.0.1:4053", "--bind", "127.0.0.1:0")]
    [InlineData("one machine", "--listen", "0.0.0.0:4053", "--insecure")]
    [InlineData("--insecure", "--status", "0.0.0.0:4053")]
    [InlineData("host and a port", "--listen", "127.0.0.1")]
    [InlineData("--listen", "--nodes", "2")]
    [InlineData("cluster only", "--failure-timeout", "5")]
    [InlineData("--checkpoint", "--resume")]
    [InlineData("8G", "--memory", "lots")]
    [InlineData("one tile needs", "--memory", "1M")]
    [InlineData("--config", "--config", "missing.conf")]
    public async Task BadClusterOptionsAreRefused(string cause, params string[] options)
    {
        (await Command.RunAsync(["denoise", Command.Phantom, cluster.Folder["out.nii"], "--alpha", "0.1", .. options])).AssertRefused(cause);
        Assert.Empty(cluster.Folder.Names);
    }

    /// <summary>A process's state, its parent, and so on; nothing once it is gone.</summary>
    private static string[] Status(string procFolder)
    {
        try
        {
            return File.ReadAllText(Path.Combine(procFolder, "stat")).Split(") ")[^1].Split(' ');
        }
        catch (IOException)
        {
            return [];
        }
    }
}
