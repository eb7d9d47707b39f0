using System.Text.Json.Nodes;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.CommandLine;

/// <summary>Each slice along a batch axis is a job of its own.</summary>
public sealed class BatchTests : IDisposable
{
    private const int Count = 4;
    private static readonly int[] Grid = [24, 20];

    private readonly TempFolder folder = new();

    /// <summary>Fringes whose slope and noise grow with the slice.</summary>
    private readonly double[][] slices;

    public BatchTests()
    {
        var random = new Random(1);
        slices = [.. Enumerable.Range(1, Count).Select(k => Space.Gaussian(random, 480)
            .Select((noise, i) => Math.IEEERemainder(0.05 * k * (i % 20) + 0.15 * k * noise, Math.Tau)).ToArray())];
    }

    private string[] Job => ["denoise", Stack(), folder["all.npy"], "--manifold", "circle", "--batch", "1"];

    public void Dispose() => folder.Dispose();

    [Theory, InlineData(""), InlineData("--alpha 0.3 --periodic 3"), InlineData("--alpha 1 --regularizer potts")]
    public async Task EachSliceHasTheBytesThatItGetsAlone(string options)
    {
        JsonNode report = await Command.ReportAsync(
            folder, [.. Job, .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);
        Assert.Equal(await Alone(options.Replace("periodic 3", "periodic 2")), Files.Load(folder["all.npy"]));
        int alphas = report["slices"].AsArray().DistinctBy(slice => (double)slice["alpha"]).Count();
        Assert.Equal(options == "" ? Count : 1, alphas);
    }

    [Fact]
    public async Task TheLibraryHasTheSameOptions()
    {
        var options = new RestoreOptions { Manifold = "circle", Batch = ["1"], Periodic = ["3"], Period = 7 };
        RestoreResult result = await new Restorer { Options = options }.DenoiseAsync(Stack());
        Assert.Equal(await Alone("--periodic 2 --period 7"), result.Image.ToDoubles());
    }

    [Fact]
    public async Task TheBatchAxisMayComeLast()
    {
        string input = folder.Save(
            "last.npy", [.. Grid, Count], Enumerable.Range(0, 480 * Count).Select(i => slices[i % Count][i / Count]));
        double[] restored = await folder.ThroughAsync("denoise", input, "--manifold circle --batch 3");
        Assert.Equal(await Alone(""), restored.Index().OrderBy(one => one.Index % Count).Select(one => one.Item));
    }

    [Fact]
    public async Task ALostNodeLeavesTheBytesAlone()
    {
        using var job = new Running(
        [
            .. Job, "--local-nodes", "2", "--failure-timeout", "4", "--inject", "kill@20",
            "--report", folder["report.json"],
        ]);
        (await job.ExitAsync()).Succeeded();
        Assert.Equal(await Alone(""), Files.Load(folder["all.npy"]));
        Assert.Equal("kill", (string)JsonNode.Parse(File.ReadAllText(folder["report.json"]))["faults"][0]["kind"]);
    }

    [Fact]
    public async Task AResumedBatchSolvesOnlyWhatIsMissingOrDamaged()
    {
        string[] job = [.. Job, "--checkpoint", folder["ck"]];
        (await Command.RunAsync(job)).Succeeded();
        File.Delete(folder["ck/slice-000001-done.json"]);
        File.WriteAllBytes(folder["ck/slice-000002-changes.bin"], [1, 2, 3]);
        File.Delete(folder["all.npy"]);
        Assert.Equal(2, (int)(await Command.ReportAsync(folder, [.. job, "--resume"]))["resumedSlices"]);
        Assert.Equal(await Alone(""), Files.Load(folder["all.npy"]));
        (await Command.RunAsync([.. job, "--resume", "--alpha", "3"])).AssertRefused("another job");
    }

    [Fact]
    public async Task EachSliceHasItsOwnWeightsAndAllShareAMask()
    {
        string mask = folder.Save("mask.npy", Grid, Enumerable.Range(0, 480).Select(i => i < 100 ? 0.0 : 1));
        double[] weights = [.. Enumerable.Range(0, 480 * Count).Select(i => 0.2 + i % 7 / 10.0)];
        string all = folder.Save("all-weights.npy", [Count, .. Grid], weights);
        (await Command.RunAsync([.. Job, "--alpha", "0.3", "--mask", mask, "--weights", all])).Succeeded();
        string own = folder.Save("weights.npy", Grid, weights[480..960]);
        Assert.Equal(
            (await Alone($"--alpha 0.3 --mask {mask} --weights {own}"))[480..960],
            Files.Load(folder["all.npy"])[480..960]);
    }

    [Fact]
    public async Task AnEmptySliceStaysAsItCame()
    {
        Array.Fill(slices[2], double.NaN);
        Assert.Contains("slice 2", (await Command.RunAsync(Job)).Succeeded().Error);
        Assert.Equal(slices[2], Files.Load(folder["all.npy"])[960..1440]);
    }

    [Fact]
    public async Task AZeroThatMarksMissingDataCountsInEachBand()
    {
        folder.PutAll(("in.img", Numbers("<f4", 5, 0, 5, 5, 9, 9, 0, 9)), ("in.hdr", Text(
            "ENVI\nsamples = 2\nlines = 2\nbands = 2\ndata type = 4\ninterleave = bsq\nbyte order = 0\n"
            + "data ignore value = 0\n")));
        (await Command.RunAsync(
            "denoise",
            folder["in.img"],
            folder["out.img"],
            "--manifold",
            "euclidean",
            "--batch",
            "band",
            "--alpha",
            "9"))
            .Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["in.img"]), File.ReadAllBytes(folder["out.img"]));
    }

    [Theory, InlineData("4", "is no axis"), InlineData("time", "is no axis")]
    public async Task AnUnknownAxisIsRefused(string axis, string cause) =>
        (await Command.RunAsync([.. Job, "--batch", axis])).AssertRefused(cause);

    private string Stack() => folder.Save("stack.npy", [Count, .. Grid], slices.SelectMany(slice => slice));

    private async Task<double[]> Alone(string options)
    {
        List<double> all = [];
        foreach (double[] slice in slices)
        {
            string input = folder.Save("one.npy", Grid, slice);
            all.AddRange(await folder.ThroughAsync("denoise", input, $"--manifold circle {options}"));
        }

        return [.. all];
    }
}
