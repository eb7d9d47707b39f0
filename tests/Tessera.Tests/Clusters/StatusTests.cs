using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Solvers.Algorithms;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class StatusTests : IDisposable
{
    private readonly TestCluster cluster = new();
    private readonly HttpClient client = new(new HttpClientHandler { UseProxy = false });

    public void Dispose()
    {
        client.Dispose();
        cluster.Dispose();
    }

    [Fact]
    public async Task ItShowsAJobBeforeAndDuringAFault()
    {
        const string underway = "\"iteration\": 25,";
        cluster.SuspendNextAt(underway);
        var job = cluster.Coordinator(2, "--status", "127.0.0.1:0");
        string url = (await job.SaysAsync("Status at")).Split(' ')[^1];
        async Task<JsonNode> Until(Func<JsonNode, bool> holds)
        {
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(60));
            for (; ; await Task.Delay(50))
            {
                if (JsonNode.Parse(await client.GetStringAsync(url + "status", patience.Token)) is var status && holds(status))
                    return status;
            }
        }

        Assert.Null((await Until(status => (string)status["phase"] == "waiting for nodes"))["energy"]);
        Running[] nodes = [cluster.Node(), cluster.Node()];
        await job.SaysAsync(underway);
        nodes[0].Kill();
        job.Resume();
        var shown = await Until(status => status["nodes"].AsArray().Any(node => (string)node["state"] == "silent"));
        string metrics = await client.GetStringAsync(url + "metrics");

        // Without any node the job waits, so it cannot end before its status has shown the fault.
        nodes[1].Kill();
        Assert.Contains($"\"iteration\": {shown["iteration"]}, \"energy\": {shown["energy"]}", job.Log);
        Assert.Contains($"\ntessera_iterations_total {shown["iteration"]}\n", metrics);
        Assert.Matches("\ntessera_node_up{node=\"127.0.0.1:\\d+\"} 0\n", metrics);
        Assert.Matches(@"\ntessera_checkpoint_age_seconds [\d.]+\n", metrics);
        Assert.Matches(@"\ntessera_memory_bytes \d{8,}\n", metrics);
        Assert.Equal(2, Regex.Count(metrics, @"\ntessera_node_memory_bytes{[^}]+} \d{8,}"));
        Assert.Equal(
            shown["nodes"].AsArray().Select(node => (int)node["tiles"]),
            Enumerable.Range(0, 2).Select(place => shown["map"]["nodes"].AsArray().Count(cell => (int?)cell == place)));
        Assert.Equal("lost", (string)(await Until(status => status["faults"].AsArray().Count > 0))["faults"][0]["kind"]);
        cluster.Node();
        await cluster.FinishesWithTheSameBytesAsync(job);
    }

    [Fact]
    public async Task ItOnlyShowsAndNamesStayText()
    {
        const string name = "<img src=x>\".nii";
        var board = new StatusBoard("denoise", name, "out.nii");
        using var server = new StatusServer(new IPEndPoint(IPAddress.Loopback, 0), "127.0.0.1", board);
        foreach (int iteration in (int[])[10, 20, 30, 20])
            board.Note(new Measurement(iteration, 1.5, double.PositiveInfinity));
        string page = await client.GetStringAsync(server.Url);
        var status = JsonNode.Parse(await client.GetStringAsync(server.Url + "status"));
        Assert.Equal(name, (string)status["input"]);
        Assert.Equal([10, 20], status["history"].AsArray().Select(round => (int)round["iteration"]));
        Assert.Contains("\ntessera_iterations_total 30\n", await client.GetStringAsync(server.Url + "metrics"));
        Assert.Contains("<html", page);
        Assert.DoesNotMatch("innerHTML|insertAdjacentHTML|https?://|<img", page);
        Assert.Equal(HttpStatusCode.MethodNotAllowed, (await client.PostAsync(server.Url + "status", null)).StatusCode);
        Assert.Equal(HttpStatusCode.NotFound, (await client.GetAsync(server.Url + "in.nii")).StatusCode);
        (await Command.RunAsync("denoise", Command.Phantom, cluster.Folder["out.nii"], "--status", new Uri(server.Url).Authority)).AssertRefused("free port");
    }
}
