using System.Net;
using Tessera.Tests.Support;

namespace Tessera.Tests.Library;

public sealed class RestorerTests : IDisposable
{
    private static readonly float[] Angles = [.. Enumerable.Range(0, 20 * 16).Select(i => i == 50 ? float.NaN : MathF.Sin(i * i) + i / 160)];
    private static readonly RestoreOptions Circle = new() { Manifold = "circle", Alpha = 0.2 };

    private readonly TempFolder folder = new();

    private static ImageData Image => ImageData.Of(Angles, 20, 16);

    public void Dispose() => folder.Dispose();

    [Theory, InlineData("denoise"), InlineData("inpaint"), InlineData("deconvolve")]
    public async Task FloatsWithAMaskGiveTheCommandsNumbers(string command)
    {
        var mask = ImageData.Of(Enumerable.Range(0, 320).Select(i => i % 9 == 0 ? 0 : 0.5 + i / 640.0).ToArray(), 20, 16);
        Assert.Empty(Image.Save(folder["in.npy"]).Concat(mask.Save(folder["mask.npy"])));
        var restorer = new Restorer { Options = Circle with { Mask = mask, Weights = command == "inpaint" ? null : mask, Scratch = folder.Root } };
        RestoreResult result = await (command == "denoise" ? restorer.DenoiseAsync(Image)
            : command == "inpaint" ? restorer.InpaintAsync(Image) : restorer.DeconvolveAsync(Image, "box:3"));
        Assert.Equal(["in.npy", "mask.npy"], folder.Names);
        string more = (command == "inpaint" ? "" : $"--weights {folder["mask.npy"]}") + (command == "deconvolve" ? " --kernel box:3" : "");
        double[] expected = await folder.ThroughAsync(command, folder["in.npy"], $"--manifold circle --alpha 0.2 --mask {folder["mask.npy"]} {more}");
        Assert.Equal(expected, result.Image.ToDoubles());
        Assert.Equal([20, 16], result.Image.Shape);
    }

    [Fact]
    public async Task AFileGetsItsRecipeAndTheCommandsBytes()
    {
        RestoreResult result = await new Restorer().DenoiseAsync(Command.Phantom, folder["ours.nii"]);
        (await Command.RunAsync("denoise", Command.Phantom, folder["theirs.nii"])).Succeeded();
        Assert.Equal(("dti", true), (result.Report.GetProperty("recipe").GetString(), result.Converged));
        Assert.Equal(File.ReadAllBytes(folder["theirs.nii"]), File.ReadAllBytes(folder["ours.nii"]));
        result.Image.Save(folder["ours.mif"]);
        (await Command.RunAsync("convert", folder["theirs.nii"], folder["theirs.mif"])).Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["theirs.mif"]), File.ReadAllBytes(folder["ours.mif"]));
    }

    [Fact]
    public async Task AFitGivesTheCommandsBytes()
    {
        string scan = Path.Combine(SharedData.RepositoryRoot, "tests", "Tessera.Tests", "Fixtures", "checkpoint-v1", "dwi");
        await new Restorer { Options = new() { Maps = folder["map"] } }.FitAsync($"{scan}.nii", ($"{scan}.bval", $"{scan}.bvec"), folder["ours.nii"]);
        (await Command.RunAsync("fit", $"{scan}.nii", folder["theirs.nii"])).Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["theirs.nii"]), File.ReadAllBytes(folder["ours.nii"]));
        Assert.Contains("map_FA.nii.gz", folder.Names);
    }

    [Fact]
    public async Task ACancelledRunResumesOnACluster()
    {
        RestoreOptions whole = Circle with { Tolerance = 0, Iterations = 3000 }, saved = whole with { Checkpoint = folder["ck"], CheckpointEvery = 1000 };
        using var stop = new CancellationTokenSource();
        var interrupted = new Restorer { Options = saved, Progress = new Stopper(stop) };
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => interrupted.DenoiseAsync(Image, cancellation: stop.Token));

        using var leave = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        var cluster = new ClusterOptions(IPEndPoint.Parse(Command.FreeAddress()));
        Task node = cluster.ServeAsync(1, leave.Token);
        RestoreResult resumed = await new Restorer { Options = saved with { Resume = true, Cluster = cluster } }.DenoiseAsync(Image, cancellation: leave.Token);
        await leave.CancelAsync();
        await node.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        Assert.InRange(resumed.Report.GetProperty("resumedFrom").GetInt32(), 20, 2999);
        Assert.StartsWith("127.0.0.1", resumed.Report.GetProperty("perNode")[0].GetProperty("address").GetString());
        Assert.Equal((await new Restorer { Options = whole }.DenoiseAsync(Image)).Image.ToFloats(), resumed.Image.ToFloats());
    }

    [Fact]
    public async Task UnusableSettingsAreRefusedByName()
    {
        foreach ((RestoreOptions options, string cause) in new[]
        {
            (Circle with { Beta = 1 }, "Beta has no effect"), (Circle with { Solver = "fast" }, "Solver cannot be"),
            (Circle with { Resume = true }, "Checkpoint"),
            (Circle with { Mask = folder["none.npy"] }, "none.npy"), (Circle with { Cluster = new(IPEndPoint.Parse("192.0.2.1:4053")) }, "Credentials"),
        })
            Assert.Contains(cause, (await Assert.ThrowsAsync<ArgumentException>(() => new Restorer { Options = options }.DenoiseAsync(Image))).Message);
    }

    private sealed class Stopper(CancellationTokenSource stop) : IProgress<DenoiseProgress>
    {
        public void Report(DenoiseProgress value)
        {
            if (value.Iteration >= 20)
                stop.Cancel();
        }
    }
}
