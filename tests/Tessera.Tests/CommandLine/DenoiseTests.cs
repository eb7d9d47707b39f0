using System.Globalization;
using System.Text.Json.Nodes;
using Tessera.Imaging.Formats;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class DenoiseTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task ProgressHistoryAndReportTellTheSameStory()
    {
        var run = await Command.RunAsync(
            "denoise", Command.Phantom, folder["out.nii"], "--recipe", "plain", "--alpha", "0.1",
            "--progress", "json", "--history", folder["h.csv"], "--report", folder["r.json"]);

        var report = JsonNode.Parse(File.ReadAllText(folder["r.json"]));
        var rounds = run.Succeeded().Error.Trim().Split('\n').Select(line => JsonNode.Parse(line)).Select(n => ((int)n["iteration"], (double)n["energy"]));
        var rows = File.ReadLines(folder["h.csv"]).Skip(1).Select(line => line.Split(','))
            .Select(cells => (int.Parse(cells[0], CultureInfo.InvariantCulture), double.Parse(cells[1], CultureInfo.InvariantCulture)));
        Assert.Equal(rounds, rows);
        Assert.Equal(((int)report["iterations"], (double)report["energy"]), rounds.Last());
        Assert.True((bool)report["converged"]);
        Assert.Contains("tensor order fsl", run.Out);
        Assert.Contains("17 repaired", run.Out);
    }

    [Fact]
    public async Task ReachingTheCapIsAWarning()
    {
        var run = await Command.RunAsync("denoise", Command.Phantom, folder["out.nii"], "--alpha", "0.1", "--iterations", "3", "--report", folder["r.json"]);
        Assert.Contains("warning: Stopped at the cap of 3", run.Succeeded().Error);
        Assert.False((bool)JsonNode.Parse(File.ReadAllText(folder["r.json"]))["converged"]);
    }

    [Theory]
    [InlineData("--alpha", "--alpha", "-1")]
    [InlineData("--alpha", "--alpha", "0,1")]
    [InlineData("--alpha", "--alpha", "NaN")]
    [InlineData("--threads", "--alpha", "1", "--threads", "0")]
    [InlineData("--iterations", "--alpha", "1", "--iterations", "2.5")]
    [InlineData("--tile", "--alpha", "1", "--tile", "8x0x8")]
    [InlineData("--spacing", "--alpha", "1", "--spacing", "1,2")]
    [InlineData("cppa", "--alpha", "1", "--solver", "newton")]
    [InlineData("--relaxation", "--alpha", "1", "--solver", "cppa", "--relaxation", "0.5")]
    [InlineData("--decay", "--alpha", "1", "--solver", "pdra", "--decay", "0.5")]
    [InlineData("fsl", "--alpha", "1", "--tensor-order", "mrtrix")]
    [InlineData("--alhpa", "--alhpa", "1")]
    [InlineData("does not exist", "--alpha", "1", "--report", "no/such/folder/r.json")]
    public async Task BadOptionsAreRefusedByName(string cause, params string[] options)
    {
        (await Command.RunAsync(["denoise", Command.Phantom, folder["out.nii"], .. options])).AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    [Fact]
    public async Task BadFilesAreRefusedAndNothingIsWritten()
    {
        File.Copy(Command.Phantom, folder["in.nii.gz"]);
        File.WriteAllBytes(folder["cut.nii.gz"], File.ReadAllBytes(Command.Phantom)[..50_000]);
        foreach (var (name, depth) in new[] { ("empty.nii", 16), ("thin.nii", 3) })
        {
            using var mask = ArrayFormat.CreateFile(folder[name], [32, 32, depth], [], spacing: [2, 2, 2]);
            mask.Commit();
        }
        var before = folder.Names;
        Task<Finished> Denoise(string input, string output, params string[] more) =>
            Command.RunAsync(["denoise", folder[input], folder[output], "--alpha", "1", .. more]);

        (await Denoise("missing.nii", "out.nii")).AssertRefused("missing.nii");
        (await Denoise("cut.nii.gz", "out.nii")).AssertRefused("cut.nii.gz");
        (await Denoise("in.nii.gz", "in.nii.gz")).AssertRefused("overwrite");
        (await Denoise("in.nii.gz", "out.nii", "--report", folder["in.nii.gz"])).AssertRefused("overwrite");
        (await Denoise("in.nii.gz", "out.nii", "--regularizer", "potts", "--labels", folder["l.npy"], "--report", folder["l.npy"])).AssertRefused("overwrite");
        (await Denoise("in.nii.gz", "out.nii", "--checkpoint", folder["out.nii"])).AssertRefused("--checkpoint");
        (await Denoise("in.nii.gz", "out.nii", "--mask", folder["thin.nii"])).AssertRefused("32x32x3");
        (await Denoise("in.nii.gz", "out.nii", "--mask", folder["empty.nii"])).AssertRefused("no usable voxel");
        Assert.Equal(before, folder.Names);
        Assert.Equal(File.ReadAllBytes(Command.Phantom), File.ReadAllBytes(folder["in.nii.gz"]));
    }

    [SkippableFact]
    public async Task AnInterruptLeavesNothing()
    {
        using var job = new Running(
            "denoise", Command.Phantom, folder["out.nii"], "--alpha", "0.1", "--tolerance", "0", "--iterations", "1000000", "--progress", "json");
        await job.SaysAsync("iteration");
        job.Signal("TERM");
        Assert.Equal(130, (await job.ExitAsync()).ExitCode);
        Assert.Empty(folder.Names);
    }
}
