using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>Checkpoints that releases have written. The files in Fixtures are never made anew: a later format gets a folder beside them.</summary>
public sealed class StoredCheckpointTests
{
    [Theory]
    [InlineData("primal-dual", "--alpha 0.3", 16)]
    [InlineData("pdra", "--alpha 0.3 --solver pdra", 20)]
    [InlineData("tgv", "--alpha 0.3 --regularizer tgv", 20)]
    public async Task Version1Resumes(string name, string model, int savedAt)
    {
        using var folder = new TempFolder();
        string fixtures = Path.Combine(SharedData.RepositoryRoot, "tests", "Tessera.Tests", "Fixtures", "checkpoint-v1"),
            input = Path.Combine(fixtures, "input.npy");
        foreach (string file in Directory.GetFiles(Path.Combine(fixtures, name), "*", SearchOption.AllDirectories))
        {
            string copy = Path.Combine(folder["ck"], Path.GetRelativePath(Path.Combine(fixtures, name), file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }

        string job = $"{model} --iterations 24 --tolerance 0";
        var uninterrupted = await folder.ThroughAsync("denoise", input, job);
        var report = await Command.ReportAsync(folder, ["denoise", input, folder["resumed.npy"], .. job.Split(' '), "--checkpoint", folder["ck"], "--resume"]);
        Assert.Equal(savedAt, (int)report["resumedFrom"]);
        Files.AssertClose(uninterrupted, Files.Load(folder["resumed.npy"]), 1e-9);
    }
}
