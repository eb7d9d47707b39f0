using System.Globalization;
using System.Text.Json.Nodes;
using Tessera.Cli;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>A checkpoint holds the survey, which serves for as long as the files are not touched.</summary>
public sealed class ResumedSurveyTests : IDisposable
{
    private const int Side = 24;
    private readonly TempFolder folder = new();

    public ResumedSurveyTests() => Save(seed: 1);

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task AResumedJobReadsOnePassLessUnlessItsInputWasTouched()
    {
        long first = (long)(await RunAsync())["coordinatorBytes"], resumed = (long)(await RunAsync("--resume"))["coordinatorBytes"];
        File.SetLastWriteTimeUtc(folder["in.npy"], DateTime.UnixEpoch);

        Assert.Equal(first - Side * Side * sizeof(double), resumed);
        Assert.Equal(first, (long)(await RunAsync("--resume"))["coordinatorBytes"]);
    }

    /// <summary>Some of the small tiles prove empty.</summary>
    [Theory]
    [InlineData("--regularizer", "tv")]
    [InlineData("--regularizer", "tgv")]
    [InlineData("--solver", "cppa")]
    public async Task OtherTilesNeedNoSurveyEither(params string[] model)
    {
        await RunAsync([.. model, "--tile", "24x12"]);
        string[] expected = Files.ContentOf(folder["out.npy"]);

        var report = await RunAsync([.. model, "--resume", "--tile", "3x5"]);

        Assert.Equal(expected, Files.ContentOf(folder["out.npy"]));
        Assert.Equal(8 * 5, (int)report["tiles"]);
        Assert.NotNull(report["resumedFrom"]);
    }

    [Fact]
    public async Task AnInputThatChangedAndKeptItsTimeIsFoundOutWhileItIsLoaded()
    {
        await RunAsync();
        var time = File.GetLastWriteTimeUtc(folder["in.npy"]);
        Save(seed: 2);
        File.SetLastWriteTimeUtc(folder["in.npy"], time);

        var run = await Command.RunAsync(Line("--resume"));

        Assert.Equal(1, run.ExitCode);
        Assert.Contains("have changed since they were first read", run.Error);
    }

    /// <summary>The output takes from the input what the tiles have not changed.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task AnInputThatChangesAfterItIsLoadedIsNotMixedIntoTheOutput(bool changes)
    {
        void Disturb()
        {
            using var file = new FileStream(folder["in.npy"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            file.Seek(-sizeof(double), SeekOrigin.End);
            file.Write(changes ? BitConverter.GetBytes(7.0) : []);
            File.SetLastWriteTimeUtc(file.SafeFileHandle, DateTime.UnixEpoch);
        }

        using var error = new OnEachLine(Disturb);
        string[] line = ["denoise", folder["in.npy"], folder["out.npy"], "--manifold", "euclidean", "--alpha", "0.1", "--progress", "json"];
        int code = await App.RunAsync(line, new Terminal(TextWriter.Null, error), default);

        Assert.Equal((changes ? 1 : 0, !changes), (code, File.Exists(folder["out.npy"])));
        Assert.Equal(changes, error.ToString().Contains("have changed", StringComparison.Ordinal));
    }

    private void Save(int seed)
    {
        var random = new Random(seed);
        folder.Save("in.npy", [Side, Side], Enumerable.Range(0, Side * Side).Select(i => i < 9 * Side ? double.NaN : random.NextDouble()));
    }

    private string[] Line(params string[] more) =>
    [
        "denoise", folder["in.npy"], folder["out.npy"], "--manifold", "euclidean", "--alpha", "0.1", "--tolerance", "0", "--iterations", "30",
        "--checkpoint", folder["ck"], "--checkpoint-every", "10", .. more,
    ];

    private Task<JsonNode> RunAsync(params string[] more) => Command.ReportAsync(folder, Line(more));

    private sealed class OnEachLine(Action action) : StringWriter(CultureInfo.InvariantCulture)
    {
        public override void WriteLine(string value)
        {
            action();
            base.WriteLine(value);
        }
    }
}
