using System.Text.Json.Nodes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>
/// Checkpoints that releases have written. The files in Fixtures are never made anew: a later format gets a folder
/// beside them. Tolerances are shares of the expected values' root mean square, because a tensor's entries are tiny.
/// </summary>
public sealed class StoredCheckpointTests
{
    /// <summary>This allows for rounding in double precision, where the steps are still those of the release.</summary>
    private const double Rounding = 1e-12;

    [Theory]
    [InlineData("pdra", "--alpha 0.3 --solver pdra", 20)]
    [InlineData("tgv", "--alpha 0.3 --regularizer tgv", 20)]
    public async Task Version1Resumes(string name, string model, int savedAt)
    {
        using var folder = new TempFolder();
        string input = Fixture("input.npy");
        CopyCheckpoints(Fixture(name), folder);

        string job = $"{model} --iterations 24 --tolerance 0";
        var uninterrupted = await folder.ThroughAsync("denoise", input, name == "tgv" ? $"{job} --solver cppa" : job);
        var report = await Command.ReportAsync(folder, ["denoise", input, folder["resumed.npy"], .. job.Split(' '), "--checkpoint", folder["ck"], "--resume"]);
        Assert.Equal(savedAt, (int)report["resumedFrom"]);
        AssertClose(uninterrupted, Files.Load(folder["resumed.npy"]), Rounding);
    }

    /// <summary>
    /// The steps of primal-dual are no longer those that wrote it. Had its image or its duals been misread,
    /// eight more iterations would not narrow the gap that it had.
    /// </summary>
    [Fact]
    public async Task Version1OfPrimalDualGoesOnFromItsImageAndDuals()
    {
        using var folder = new TempFolder();
        CopyCheckpoints(Fixture("primal-dual"), folder);
        string manifest = Path.Combine(Assert.Single(Directory.GetDirectories(folder["ck"])), "manifest.json");
        var saved = JsonNode.Parse(File.ReadAllText(manifest))["content"]["course"]["history"].AsArray()[^1];
        string[] job = ["denoise", Fixture("input.npy"), folder["out.npy"], "--alpha", "0.3"];
        var report = await Command.ReportAsync(
            folder, [.. job, "--iterations", "24", "--tolerance", "0", "--checkpoint", folder["ck"], "--resume", "--tile", "3x4"]);
        double minimum = (double)(await Command.ReportAsync(folder, [.. job, "--tolerance", "1e-7"]))["energy"];

        Assert.Equal((16, "double"), ((int)report["resumedFrom"], (string)report["precision"]));
        Assert.InRange((double)report["gap"], 0, (double)saved["gap"] / 3);
        Assert.InRange((double)report["energy"], minimum, minimum + ((double)saved["energy"] - minimum) / 3);
    }

    /// <summary>
    /// These lines name no model, and would now take the dti recipe. They keep the release's α, and end beside its
    /// result: 7.7e-4 from it for denoise and 2.3e-3 for fit, since the steps have changed. Eight iterations from the
    /// input, in place of the saved state, end 5e-3 and 7e-2 from it.
    /// </summary>
    [Theory]
    [InlineData("default", "denoise", "tensors.nii", "", 1e-3)]
    [InlineData("fit", "fit", "dwi.nii", "dwi.bvec", 2.5e-3)]
    [InlineData("fit-short", "fit", "dwi.nii", "short.bvec", 2.5e-3)]
    public async Task Version1ResumesAsPlain(string name, string command, string input, string bvecs, double tolerance)
    {
        using var folder = new TempFolder();
        CopyCheckpoints(Fixture(name), folder);
        string[] table = bvecs == "" ? [] : ["--bvals", Fixture("dwi.bval"), "--bvecs", Fixture(bvecs)];
        string[] job = [command, Fixture(input), folder["out.nii"], .. table, "--iterations", "24", "--tolerance", "0"];
        var report = await Command.ReportAsync(folder, [.. job, "--checkpoint", folder["ck"], "--resume"]);

        Assert.Equal(("plain", 16), ((string)report["recipe"], (int)report["resumedFrom"]));
        AssertClose(Files.Load(Fixture($"{name}.nii")), Files.Load(folder["out.nii"]), tolerance);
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
            CopyCheckpoints(Fixture($"kinds/{number}"), folder);
            string[] words = [.. line.Split(' ').Select(word => word == "blur.mtx" ? Fixture("kinds/blur.mtx") : word)];
            string[] Job(string output) =>
                [words[0], Fixture("kinds/input.npy"), folder[output], .. words[1..], "--iterations", "60", "--tolerance", "0"];

            var report =
                await Command.ReportAsync(folder, [.. Job("resumed.npy"), "--checkpoint", folder["ck"], "--resume"]);
            string[] solver = words.Contains("--solver") ? [] : ["--solver", (string)report["solver"]];
            var whole = await Command.ReportAsync(folder, [.. Job("whole.npy"), .. solver]);
            Assert.InRange((int)report["resumedFrom"], 20, 59);

            // The steps of two solvers are no longer those that wrote their checkpoints. They end 2.7e-3 and 9.2e-4
            // from an uninterrupted run, and without the saved state at least 9e-2 and 9e-3.
            double tolerance = (string)report["solver"] switch
            {
                "primal-dual" => 3e-3,
                "dynamic-program" => 1.2e-3,
                _ => Rounding,
            };
            AssertClose(Files.Load(folder["whole.npy"]), Files.Load(folder["resumed.npy"]), tolerance);
            Assert.Equal(1, (double)report["energy"] / (double)whole["energy"], tolerance / 3);
        }
    }

    /// <summary>
    /// Release 7fc5f17 ran lines.txt in the fixtures' folder, without interruption, and the last checkpoint but one of
    /// each job was kept.
    /// </summary>
    [Theory]
    [InlineData("insar", 20, 40, "insar", "single", "11x7")]
    [InlineData("potts", 10, 22, "plain", "double", "7x10")]
    public async Task Version2EndsAtTheResultOfItsRelease(
        string name, int savedAt, int iterations, string recipe, string precision, string otherTile)
    {
        static string Stored(string file) => Fixture(file, version: 2);
        string[] words = File.ReadLines(Stored("lines.txt"))
            .Single(line => line.Contains($"--checkpoint {name} ", StringComparison.Ordinal)).Split(' ');
        var (command, input, result, tileAt) = (words[0], words[1], words[2], Array.IndexOf(words, "--tile"));
        foreach (string tile in (string[])[words[tileAt + 1], otherTile])
        {
            using var folder = new TempFolder();
            CopyCheckpoints(Stored(name), folder);
            string[] job = [command, Stored(input), folder[result], .. words[3..tileAt], "--tile", tile];

            var report = await Command.ReportAsync(folder, [.. job, "--checkpoint", folder["ck"], "--resume"]);

            Assert.Equal((savedAt, iterations), ((int)report["resumedFrom"], (int)report["iterations"]));
            Assert.Equal((recipe, precision), ((string)report["recipe"], (string)report["precision"]));

            // Another kind of processor may round single precision differently. One iteration less moves these jobs
            // by more than 6e-5.
            AssertClose(Files.Load(Stored(result)), Files.Load(folder[result]), 1e-5);
        }
    }

    /// <summary>
    /// The dti recipe has changed since 7fc5f17. Both runs stop at a gap of 1e-6 of the energy, so they differ a
    /// little. The job on-disk was saved from spilled tiles.
    /// </summary>
    [Theory]
    [InlineData("fit", "fit", "../checkpoint-v1/dwi.nii", 31)]
    [InlineData("on-disk", "denoise", "tensors.nii", 24)]
    public async Task Version2OfTheDtiRecipeGoesOnUnderTodays(string name, string command, string input, int savedAt)
    {
        using var folder = new TempFolder();
        CopyCheckpoints(Fixture(name, version: 2), folder);
        string[] tight = ["--tolerance", "1e-6"];
        string[] Job(string output) =>
            [command, Fixture(input, version: 2), folder[output], "--tile", "4x5x2", .. tight];
        string[] resume = ["--checkpoint", folder["ck"], "--resume", "--report", folder["report.json"]];
        (await Command.RunAsync([.. Job("other.nii"), .. resume, "--recipe", "dti", "--isotropic"]))
            .AssertRefused("another job");

        var run = (await Command.RunAsync([.. Job("resumed.nii"), .. resume, "--checkpoint-every", "1"])).Succeeded();
        var report = JsonNode.Parse(File.ReadAllText(folder["report.json"]));
        var fresh = await Command.ReportAsync(folder, Job("fresh.nii"));
        Assert.Equal((savedAt, true), ((int)report["resumedFrom"], (bool)report["converged"]));
        Assert.Equal((double)fresh["alpha"], (double)report["alpha"]);
        Assert.Contains("today's recipe", run.Error);
        Assert.DoesNotContain("energy ended above", run.Error);
        AssertClose(Files.Load(folder["fresh.nii"]), Files.Load(folder["resumed.nii"]), 5e-3);

        // The checkpoints that it has written since are today's own.
        var again = (await Command.RunAsync([.. Job("again.nii"), .. resume])).Succeeded();
        Assert.DoesNotContain("today's recipe", again.Error);
        Assert.Equal(File.ReadAllBytes(folder["resumed.nii"]), File.ReadAllBytes(folder["again.nii"]));
    }

    [Fact]
    public async Task Version2OfTheDtiRecipeResumesWithTheLineThatWroteIt()
    {
        using var folder = new TempFolder();
        CopyCheckpoints(Fixture("fit", version: 2), folder);
        var report = await Command.ReportAsync(
            folder, "fit", Fixture("dwi.nii"), folder["out.nii"], "--checkpoint", folder["ck"], "--resume");
        Assert.Equal((31, true), ((int)report["resumedFrom"], (bool)report["converged"]));
    }

    private static void AssertClose(double[] expected, double[] actual, double tolerance)
    {
        double size = Math.Sqrt(expected.Where(double.IsFinite).Average(value => value * value));
        Files.AssertClose(expected, actual, tolerance * size);
    }

    private static string Fixture(string name, int version = 1) =>
        Path.Combine(SharedData.RepositoryRoot, "tests", "Tessera.Tests", "Fixtures", $"checkpoint-v{version}", name);

    private static void CopyCheckpoints(string stored, TempFolder folder)
    {
        foreach (string file in Directory.GetFiles(stored, "*", SearchOption.AllDirectories))
        {
            string copy = Path.Combine(folder["ck"], Path.GetRelativePath(stored, file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }
    }
}
