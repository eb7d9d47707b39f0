using System.Text.Json.Nodes;
using Tessera.Coordinator.Checkpoints;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class ResumedChoiceTests : IDisposable
{
    private const string Line = "denoise @in.npy @out.npy --manifold circle --threads 1 --report @r.json " +
        "--checkpoint @ck --checkpoint-every 1 --resume --tolerance 1e-5";

    private readonly SmallJob job = new();

    public void Dispose() => job.Dispose();

    [Fact]
    public async Task AGivenAlphaIsNotPassedOffAsAutomatic()
    {
        (await job.RunAsync($"{Line} --iterations 60 --alpha 5")).Succeeded();
        (await job.RunAsync($"{Line} --iterations 60")).AssertRefused("it was given --alpha 5");
    }

    [Fact]
    public async Task AnAlphaOfUnknownOriginStaysTheCheckpointsInLaterRuns()
    {
        (await job.RunAsync($"{Line} --iterations 30 --alpha 0.25")).Succeeded();
        foreach (string path in Directory.GetFiles(job["ck"], Manifest.FileName, SearchOption.AllDirectories))
        {
            var saved = Manifest.Read(path, File.ReadAllBytes(path));
            File.WriteAllBytes(path, (saved with { Job = saved.Job with { IsAlphaAuto = null } }).ToBytes());
        }

        foreach (int cap in (int[])[90, 120])
        {
            Finished run = (await job.RunAsync($"{Line} --iterations {cap}")).Succeeded();
            Assert.Contains("alpha 0.25 (the checkpoint's)", run.Out);
            Assert.Contains("warning: --alpha 0.25 is the checkpoint's", run.Error);
        }
    }

    [Fact]
    public async Task AChosenAlphaResumesAsAutomatic()
    {
        string first = (await job.RunAsync($"{Line} --iterations 30")).Succeeded().Out;
        Finished again = (await job.RunAsync($"{Line} --iterations 30")).Succeeded();

        Assert.NotNull(JsonNode.Parse(File.ReadAllText(job["r.json"]))["resumedFrom"]);
        Assert.Contains($"{first.Split("alpha ")[1].Split(' ')[0]} (auto)", again.Out);
        Assert.DoesNotContain("checkpoint's", again.Error);
    }

    [Theory]
    [InlineData("--solver cppa")]
    [InlineData("--precision double")]
    public async Task AChoiceThatAutoWouldNotMakeIsNamed(string choice)
    {
        (await job.RunAsync($"{Line} --iterations 60 --alpha 0.25 {choice}")).Succeeded();
        Finished again = (await job.RunAsync($"{Line} --iterations 60 --alpha 0.25")).Succeeded();
        Assert.Contains($"warning: {choice} is the checkpoint's, and auto would take", again.Error);
    }
}
