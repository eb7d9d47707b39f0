using Tessera.Coordinator.Checkpoints;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>Checkpoints that releases have written. The files in Fixtures are never made anew: a later format gets a folder beside them.</summary>
public sealed class StoredCheckpointTests
{
    [Theory]
    [InlineData("pdra", "--alpha 0.3 --solver pdra", 20)]
    [InlineData("tgv", "--alpha 0.3 --regularizer tgv", 20)]
    public async Task Version1Resumes(string name, string model, int savedAt)
    {
        using var folder = new TempFolder();
        string input = Fixture("input.npy");
        CopyCheckpoints(name, folder);

        string job = $"{model} --iterations 24 --tolerance 0";
        var uninterrupted = await folder.ThroughAsync("denoise", input, name == "tgv" ? $"{job} --solver cppa" : job);
        var report = await Command.ReportAsync(folder, ["denoise", input, folder["resumed.npy"], .. job.Split(' '), "--checkpoint", folder["ck"], "--resume"]);
        Assert.Equal(savedAt, (int)report["resumedFrom"]);
        Files.AssertClose(uninterrupted, Files.Load(folder["resumed.npy"]), 1e-9);
    }

    /// <summary>
    /// The steps of primal-dual are no longer those that wrote it. Had its image or its duals been misread,
    /// eight more iterations would not narrow the gap that it had.
    /// </summary>
    [Fact]
    public async Task Version1OfPrimalDualGoesOnFromItsImageAndDuals()
    {
        using var folder = new TempFolder();
        CopyCheckpoints("primal-dual", folder);
        var saved = CheckpointStore.Peek(folder["ck"]).Course.History[^1];
        string[] job = ["denoise", Fixture("input.npy"), folder["out.npy"], "--alpha", "0.3"];
        var report = await Command.ReportAsync(
            folder, [.. job, "--iterations", "24", "--tolerance", "0", "--checkpoint", folder["ck"], "--resume", "--tile", "3x4"]);
        double minimum = (double)(await Command.ReportAsync(folder, [.. job, "--tolerance", "1e-7"]))["energy"];

        Assert.Equal((16, "double"), ((int)report["resumedFrom"], (string)report["precision"]));
        Assert.InRange((double)report["gap"], 0, saved.Gap.Value / 2);
        Assert.InRange((double)report["energy"], minimum, (minimum + saved.Energy) / 2);
    }

    /// <summary>
    /// These lines name no model, and would now take the dti recipe. They keep the release's α, and end beside its result.
    /// </summary>
    [Theory]
    [InlineData("default", "denoise", "tensors.nii", "")]
    [InlineData("fit", "fit", "dwi.nii", "dwi.bvec")]
    [InlineData("fit-short", "fit", "dwi.nii", "short.bvec")]
    public async Task Version1ResumesAsPlain(string name, string command, string input, string bvecs)
    {
        using var folder = new TempFolder();
        CopyCheckpoints(name, folder);
        string[] table = bvecs == "" ? [] : ["--bvals", Fixture("dwi.bval"), "--bvecs", Fixture(bvecs)];
        string[] job = [command, Fixture(input), folder["out.nii"], .. table, "--iterations", "24", "--tolerance", "0"];
        var report = await Command.ReportAsync(folder, [.. job, "--checkpoint", folder["ck"], "--resume"]);

        Assert.Equal(("plain", 16), ((string)report["recipe"], (int)report["resumedFrom"]));
        Files.AssertClose(Files.Load(Fixture($"{name}.nii")), Files.Load(folder["out.nii"]), 1e-5);
        (await Command.RunAsync([.. job, "--checkpoint", folder["ck"], "--resume", "--recipe", "dti"]))
            .AssertRefused("another recipe");
    }

    /// <summary>Line n of lines.txt wrote the folder n. Together they have every field of the stored settings.</summary>
    [Fact]
    public async Task TheSettingsOfEveryKindAreRead()
    {
        foreach (var (number, line) in File.ReadLines(Fixture("kinds/lines.txt")).Index())
        {
            using var folder = new TempFolder();
            CopyCheckpoints($"kinds/{number}", folder);
            string[] words = [.. line.Split(' ').Select(word => word == "blur.mtx" ? Fixture("kinds/blur.mtx") : word)];
            string[] Job(string output) =>
                [words[0], Fixture("kinds/input.npy"), folder[output], .. words[1..], "--iterations", "60", "--tolerance", "0"];

            var report =
                await Command.ReportAsync(folder, [.. Job("resumed.npy"), "--checkpoint", folder["ck"], "--resume"]);
            string[] solver = words.Contains("--solver") ? [] : ["--solver", (string)report["solver"]];
            var whole = await Command.ReportAsync(folder, [.. Job("whole.npy"), .. solver]);
            Assert.InRange((int)report["resumedFrom"], 20, 59);

            // The steps of these two are no longer those that wrote their checkpoints.
            double tolerance = (string)report["solver"] == "primal-dual" ? 3e-3 : 1e-7;
            if ((string)report["solver"] == "dynamic-program")
                Assert.Equal(1, (double)report["energy"] / (double)whole["energy"], 2e-3);
            else
                Files.AssertClose(Files.Load(folder["whole.npy"]), Files.Load(folder["resumed.npy"]), tolerance);
        }
    }

    private static string Fixture(string name) =>
        Path.Combine(SharedData.RepositoryRoot, "tests", "Tessera.Tests", "Fixtures", "checkpoint-v1", name);

    private static void CopyCheckpoints(string name, TempFolder folder)
    {
        foreach (string file in Directory.GetFiles(Fixture(name), "*", SearchOption.AllDirectories))
        {
            string copy = Path.Combine(folder["ck"], Path.GetRelativePath(Fixture(name), file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }
    }
}
