using Tessera.Coordinator.Checkpoints;
using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Recipes.Jobs;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class CheckpointTests : IDisposable
{
    private readonly TempFolder folder = new();

    private string[] Checkpoints => [.. Directory.GetDirectories(folder["ck"]).Order(StringComparer.Ordinal)];

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("nothing", 30)]
    [InlineData("truncated tile", 20)]
    [InlineData("flipped bit", 20)]
    [InlineData("flipped bit in the index", 20)]
    [InlineData("truncated manifest", 20)]
    [InlineData("edited manifest", 20)]
    public async Task ResumingFallsBackPastDamageAndGivesTheSameBytes(string damage, int resumedFrom)
    {
        await Command.ReportAsync(folder, Job("whole.nii"));
        Assert.Equal(2, Checkpoints.Length);
        string tile = Directory.GetFiles(Checkpoints[1], "part-*").Max();
        string manifest = Path.Combine(Checkpoints[1], "manifest.json");
        var bytes = File.ReadAllBytes(tile);
        Action harm = damage switch
        {
            "truncated tile" => () => File.WriteAllBytes(tile, bytes[..^9]),
            "flipped bit" => () =>
                File.WriteAllBytes(tile, [.. bytes[..99_999], (byte)(bytes[99_999] ^ 1), .. bytes[100_000..]]),
            "flipped bit in the index" => () =>
                File.WriteAllBytes(tile, [.. bytes[..^9], (byte)(bytes[^9] ^ 1), .. bytes[^8..]]),
            "truncated manifest" => () => File.WriteAllText(manifest, File.ReadAllText(manifest)[..200]),
            "edited manifest" => () => File.WriteAllText(manifest, File.ReadAllText(manifest).Replace("\"iteration\":30", "\"iteration\":31")),
            _ => () => Assert.NotEmpty(bytes),
        };
        harm();

        var report = await Command.ReportAsync(folder, Job("resumed.nii", "--resume", "--tile", "13x9x7"));

        Assert.Equal(resumedFrom, (int)report["resumedFrom"]);
        Assert.Equal(File.ReadAllBytes(folder["whole.nii"]), File.ReadAllBytes(folder["resumed.nii"]));
    }

    [Fact]
    public async Task ACheckpointOfAnotherJobIsRefusedAndKept()
    {
        (await Command.RunAsync(Job("whole.nii"))).Succeeded();
        var kept = Checkpoints;
        string[] Changed(string from, string to) => [.. Job("out.nii", "--resume").Select(word => word == from ? to : word)];

        (await Command.RunAsync(Changed("0.1", "0.2"))).AssertRefused("alpha is 0.1, not 0.2");
        (await Command.RunAsync(Changed("pdra", "cppa"))).AssertRefused("solver");
        (await Command.RunAsync(Changed(Command.Phantom, folder["whole.nii"]))).AssertRefused("another input");
        File.Delete(Path.Combine(folder["ck"], "finished"));
        (await Command.RunAsync(Job("out.nii"))).AssertRefused("--resume");
        Assert.Equal(kept, Checkpoints);
    }

    /// <summary>A directory in a file's place fails to read, even for root.</summary>
    [Theory]
    [InlineData("part-0.bin", true)]
    [InlineData("part-0.bin", false)]
    [InlineData("manifest.json", true)]
    public async Task ACheckpointThatCannotBeReadIsKept(string name, bool isBlocked)
    {
        (await Command.RunAsync(Job("whole.nii"))).Succeeded();
        (string[] kept, string file) = (Checkpoints, Path.Combine(Checkpoints[1], name));
        File.Move(file, folder["aside"]);
        if (isBlocked)
            Directory.CreateDirectory(file);

        var run = await Command.RunAsync(Job("out.nii", "--resume"));

        Assert.Equal(1, run.ExitCode);
        Assert.Contains($"{kept[1]} cannot be read", run.Error);
        Assert.Equal(kept, Checkpoints);
        SideFolder.Remove(file);
        File.Move(folder["aside"], file);
        Assert.Equal(30, (int)(await Command.ReportAsync(folder, Job("out.nii", "--resume")))["resumedFrom"]);
    }

    [Fact]
    public async Task ACheckpointHasOneFileForEachProcessHoweverManyTiles()
    {
        (await Command.RunAsync(Job("whole.nii", "--tile", "5x5x5"))).Succeeded();

        Assert.Equal(
            ["manifest.json", "part-0.bin"], Directory.GetFiles(Checkpoints[1]).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void AReadErrorThatPassesIsTriedAgain()
    {
        int tries = 0;
        Assert.Equal(3, RetryPolicy.Read(() => ++tries < 3 ? throw new IOException() : tries));
    }

    [Theory]
    [InlineData("vanished")]
    [InlineData("no file for")]
    public async Task StorageThatVanishesOrHangsIsNamed(string words)
    {
        using var store = CheckpointStore.Open(new LocalStore(), new CheckpointSpec(folder["ck"], 10, Resume: false));
        var warning = new TaskCompletionSource<string>();
        if (words == "vanished")
            Directory.Move(folder["ck"], folder["gone"]);
        else
            store.Watch.NoteProgress();

        store.Watch.Start(TimeSpan.FromSeconds(2), text => _ = text.Contains(words, StringComparison.Ordinal) && warning.TrySetResult(text));

        Assert.Contains(folder["ck"], await warning.Task.WaitAsync(TimeSpan.FromMinutes(1)));
    }

    [Fact]
    public async Task AJobGoesOnToAHigherCapButNotToALowerOne()
    {
        string[] Capped(string output, string cap, params string[] more) => [.. Job(output, more).Select(word => word == "37" ? cap : word)];
        (await Command.RunAsync(Capped("whole.nii", "60"))).Succeeded();
        (await Command.RunAsync(Job("short.nii"))).Succeeded();

        (await Command.RunAsync(Capped("out.nii", "35", "--resume"))).AssertRefused("iterations is 37, not 35");
        Assert.Equal(30, (int)(await Command.ReportAsync(folder, Capped("out.nii", "60", "--resume")))["resumedFrom"]);
        Assert.Equal(File.ReadAllBytes(folder["whole.nii"]), File.ReadAllBytes(folder["out.nii"]));
    }

    [Fact]
    public async Task AJobInSinglePrecisionGoesOnToAToleranceThatNeedsDouble()
    {
        string[] line = ["denoise", Command.Phantom, folder["out.nii"], "--alpha", "0.15", "--checkpoint", folder["ck"], "--checkpoint-every", "10"];
        var rough = await Command.ReportAsync(folder, line);

        var fine = await Command.ReportAsync(folder, [.. line, "--resume", "--tolerance", "2e-7"]);

        Assert.Equal(("single", "double", true), ((string)rough["precision"], (string)fine["precision"], (bool)fine["converged"]));
        Assert.InRange((int)fine["resumedFrom"], 10, (int)rough["iterations"]);
        Assert.InRange((double)fine["gap"], 0, 2e-7 * (double)fine["energy"]);
    }

    [SkippableFact]
    public async Task AnInterruptCheckpointsAndThenStops()
    {
        string[] Long(string output, params string[] more) =>
            ["denoise", Command.Phantom, folder[output], "--alpha", "0.1", "--solver", "cppa", "--tolerance", "0", "--iterations", "2000", .. more];

        Skip.If(OperatingSystem.IsWindows(), "Needs POSIX signals.");
        string[] line =
            Long("out.nii", "--checkpoint", folder["ck"], "--checkpoint-every", "9999", "--progress", "json");
        using (var job = new Running(line, Running.Signalling("TERM", "\"iteration\": 10,")))
            Assert.Equal(130, (await job.ExitAsync()).ExitCode);
        Assert.Equal(["ck"], folder.Names);

        var report = await Command.ReportAsync(folder, Long("out.nii", "--checkpoint", folder["ck"], "--resume"));

        Assert.InRange((int)report["resumedFrom"], 10, 2000);
        (await Command.RunAsync(Long("whole.nii"))).Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["whole.nii"]), File.ReadAllBytes(folder["out.nii"]));
    }

    [SkippableFact]
    public async Task AFullDiskIsAClearErrorAndLeavesTheLastCheckpoint()
    {
        // A checkpoint of this job takes 2.4 MB, so the second does not fit.
        Skip.IfNot(OperatingSystem.IsLinux() && Command.Succeeds(
            "mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", Directory.CreateDirectory(folder["ck"]).FullName),
            "Needs the right to mount.");
        try
        {
            var run = await Command.RunAsync(Job("out.nii", "--local-nodes", "2"));
            Assert.Equal(1, run.ExitCode);
            Assert.Contains("No space left", run.Error);
            Assert.Contains("continue from iteration 10 with --resume", run.Error);

            Assert.True(Command.Succeeds("mount", "-o", "remount,size=16m", folder["ck"]));
            Assert.Equal(10, (int)(await Command.ReportAsync(folder, Job("out.nii", "--resume")))["resumedFrom"]);
            (await Command.RunAsync(Job("whole.nii"))).Succeeded();
            Assert.Equal(File.ReadAllBytes(folder["whole.nii"]), File.ReadAllBytes(folder["out.nii"]));
        }
        finally
        {
            Command.Succeeds("umount", "--lazy", folder["ck"]);
        }
    }

    private string[] Job(string output, params string[] more) =>
    [
        "denoise", Command.Phantom, folder[output], "--alpha", "0.1", "--solver", "pdra", "--tolerance", "0", "--iterations", "37",
        "--checkpoint", folder["ck"], "--checkpoint-every", "10", .. more,
    ];
}
