using System.Globalization;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Tessera.Cli.Commands;
using Tessera.Cli.Scaling;
using Tessera.Solvers;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class ScaleTests : IDisposable
{
    private static readonly string[] Job = ["--alpha", "0.1", "--iterations", "10", "--tolerance", "0"];

    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [Fact]
    public async Task StrongScalingRunsTheUsersJob()
    {
        var rows = await ScaleAsync("--local-nodes", "2,0", "--threads", "1", "--repeats", "2", "--picture", cluster.Folder["plot.png"]);
        Assert.Equal(["plot.png", "times.csv"], cluster.Folder.Names.Order());
        (await Command.RunAsync(["denoise", Command.Phantom, cluster.Folder["out.nii.gz"], .. Job])).Succeeded();
        string expected = Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(cluster.Folder["out.nii.gz"])));
        Assert.Equal(["0 1", "2 1", "0 2", "2 2"], rows.Select(row => $"{row["nodes"]} {row["repeat"]}"));
        Assert.All(rows, row => Assert.Equal(expected, row["sha256"]));
        double baseRate = (1 / Number(rows[0], "seconds") + 1 / Number(rows[2], "seconds")) / 2;
        Assert.Equal(1 / Number(rows[1], "seconds") / baseRate, Number(rows[1], "speedup"), 1e-4);
        Assert.Equal(Number(rows[1], "speedup") / 2, Number(rows[1], "efficiency"), 1e-4);
    }

    [Fact]
    public async Task WeakScalingSolvesPartsInProportion()
    {
        var rows = await ScaleAsync("--threads", "1,2,4", "--weak", "--tile", "8");
        Assert.Equal(0.25, Number(rows[0], "voxels") / Number(rows[2], "voxels"), 0.06);
        Assert.Equal(0.5, Number(rows[1], "voxels") / Number(rows[2], "voxels"), 0.06);
    }

    [Fact]
    public async Task JoinedNodesGiveNoMoreThanEachRunAsksFor()
    {
        using Running one = new("node", "--join", cluster.Address, "--threads", "2"), other = new("node", "--join", cluster.Address, "--threads", "2");
        var rows = await ScaleAsync("--listen", cluster.Address, "--nodes", "1,2", "--threads", "1");
        Assert.Equal(["1 1", "2 1"], rows.Select(row => $"{row["nodes"]} {row["threads"]}"));
        Assert.Equal([false, true], rows.Select(row => Number(row, "bytesBetweenNodes") > 0));
    }

    [Fact]
    public void OtherBytesAreAFailureAndSharedCoresAWarning()
    {
        static string NodeJson(int node) => $$"""{ "address": "10.0.0.{{node % 2}}:{{node}}", "threads": 2, "cores": 3 }""";
        static Trial Of(int nodes, string checksum) => new(new Allotment(nodes, 2), 1, JsonNode.Parse($$"""
            {
              "voxels": { "known": 5, "damaged": 0, "filled": 0 }, "seconds": { "solve": 2 }, "faults": [],
              "perNode": [{{string.Join(',', Enumerable.Range(0, nodes).Select(NodeJson))}}]
            }
            """), checksum);
        Assert.Contains("on 3 nodes", Assert.Throws<JobFailedException>(() => ScaleCommand.CheckBytes([Of(1, "a"), Of(2, "a"), Of(3, "b")])).Message);
        Assert.Empty(Of(2, "a").Doubts());
        Assert.Contains("4 threads share 3 cores (10.0.0.0)", Assert.Single(Of(3, "a").Doubts()));
    }

    [Theory]
    [InlineData("nothing to compare")]
    [InlineData("--listen", "--nodes", "1,2")]
    [InlineData("whole numbers", "--threads", "1,0")]
    [InlineData("--alpha cannot be", "--threads", "1,2", "--alpha", "-1")]
    public async Task BadLinesAreRefusedAndLeaveNothing(string cause, params string[] options)
    {
        (await Command.RunAsync(["scale", Command.Phantom, cluster.Folder["times.csv"], .. options])).AssertRefused(cause);
        Assert.Empty(cluster.Folder.Names);
    }

    private static double Number(Dictionary<string, string> row, string column) => double.Parse(row[column], CultureInfo.InvariantCulture);

    private async Task<Dictionary<string, string>[]> ScaleAsync(params string[] options)
    {
        (await Command.RunAsync(["scale", Command.Phantom, cluster.Folder["times.csv"], .. Job, .. options])).Succeeded();
        string[][] lines = Array.ConvertAll(File.ReadAllLines(cluster.Folder["times.csv"]), line => line.Split(','));
        return [.. lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary())];
    }
}
