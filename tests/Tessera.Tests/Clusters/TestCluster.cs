using System.Text.Json.Nodes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>Real processes on loopback, working on one job that is long enough to be disturbed.</summary>
internal sealed class TestCluster : IDisposable
{
    private static readonly string[] Settings = ["--alpha", "0.1", "--solver", "pdra", "--tolerance", "0", "--iterations", "300"];

    private static readonly Lazy<Task<byte[]>> Undisturbed = new(async () =>
    {
        using var folder = new TempFolder();
        (await Command.RunAsync(["denoise", Command.Phantom, folder["out.nii"], .. Settings])).Succeeded();
        return File.ReadAllBytes(folder["out.nii"]);
    });

    private readonly List<Running> processes = [];
    private string[] launcher = [];

    public TempFolder Folder { get; } = new();

    public string Address { get; } = Command.FreeAddress();

    /// <summary>
    /// Has the next process suspend itself when it has written this text so many times, so that it cannot run past the
    /// moment that a test is about. On Windows it runs on.
    /// </summary>
    public void SuspendNextAt(string text, int times = 1) =>
        launcher = OperatingSystem.IsWindows() ? [] : Running.Signalling("STOP", text, times);

    public Running Node(params string[] more) => Start(["node", "--join", Address, "--threads", "1", .. more]);

    public Running Coordinator(int nodes, params string[] more) => Job(["--listen", Address, "--nodes", $"{nodes}", "--failure-timeout", "5", .. more]);

    public Running Job(params string[] more) => Start(
    [
        "denoise", Command.Phantom, Folder["out.nii"], .. Settings, "--tile", "16x16x16", "--progress", "json", "--report", Folder["report.json"],
        "--checkpoint", Folder["ck"], "--checkpoint-every", "10", .. more,
    ]);

    public Running Start(string[] arguments)
    {
        processes.Add(new Running(arguments, launcher));
        launcher = [];
        return processes[^1];
    }

    /// <summary>Waits for the job, checks its bytes against the embedded run's, and returns its report.</summary>
    public async Task<JsonNode> FinishesWithTheSameBytesAsync(Running job)
    {
        (await job.ExitAsync()).Succeeded();
        Assert.Equal(await Undisturbed.Value, File.ReadAllBytes(Folder["out.nii"]));
        return JsonNode.Parse(File.ReadAllText(Folder["report.json"]));
    }

    public void Dispose()
    {
        processes.ForEach(process => process.Dispose());
        Folder.Dispose();
    }
}
