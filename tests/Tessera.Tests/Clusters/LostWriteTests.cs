using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>
/// A shared file system may show zeros where another machine has written. Each test blanks a staging file after the
/// nodes have written it, and the job must then fail before the file that was made from it appears.
/// </summary>
public sealed class LostWriteTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheResultIsNotMadeOfLostTiles() => AssertFailsWithout(
        "out.nii", await TensorJobAsync("nii"), frame => TaskIn<WritePiece>(frame)?.Output.Staging);

    [Fact]
    public async Task TheFilterDoesNotRunOnLostTiles() => AssertFailsWithout(
        "out.nii", await TensorJobAsync("nii"), frame => TaskIn<FilterBox>(frame)?.Solved.Path);

    [Fact]
    public async Task MapsAreNotMadeOfLostTensors() => AssertFailsWithout(
        "m_FA.nii.gz", await TensorJobAsync("zarr"), frame => TaskIn<ComputeMaps>(frame)?.Tensors.Path);

    [Fact]
    public async Task MapsAreNotMadeOfLostChannels() => AssertFailsWithout(
        "m_noise.nii.gz",
        await TensorJobAsync("nii"),
        frame => TaskIn<ComputeMaps>(frame)?.Result.Channels.Staging.Path);

    [Fact]
    public void LabelsAreNotMadeOfLostPoints()
    {
        string input = folder.Save("in.npy", [8, 8], Enumerable.Range(0, 64).Select(pixel => pixel < 32 ? 0.0 : 5));
        var job = new JobSpec(Operation.Denoise, new(input, new() { Manifold = "euclidean" }), folder["out.npy"])
        {
            Regularizer = new("potts", 0.3),
            ChoosesAlpha = false,
            Beside = new(Labels: folder["labels.npy"]),
        };
        string points = null;

        AssertFailsWithout("labels.npy", job, frame =>
        {
            points ??= FaultSimulation.Read<WriteTiles>(frame)?.Output.Points.Path;
            return TaskIn<WritePiece>(frame) is null ? null : points;
        });
    }

    private static TTask TaskIn<TTask>(Frame frame) where TTask : MapTask =>
        FaultSimulation.Read<RunTasks>(frame)?.Task as TTask;

    private async Task<JobSpec> TensorJobAsync(string ending)
    {
        string input = folder[$"in.{ending}"];
        (await Command.RunAsync("synth", "dti", input, "--size", "16x16x8")).Succeeded();
        return new JobSpec(Operation.Denoise, new InputSpec(input, new()), folder[$"out.{ending}"])
        {
            Beside = new(Maps: folder["m"]),
        };
    }

    /// <param name="output">The file that must not appear.</param>
    /// <param name="job">The job to run on two nodes.</param>
    /// <param name="lostBefore">Names the file to blank before a frame arrives, or returns null.</param>
    private void AssertFailsWithout(string output, JobSpec job, Func<Frame, string> lostBefore)
    {
        var world = new FaultSimulation(seed: 0, nodes: 2) { FaultRate = 0 };
        world.Lets = frame =>
        {
            if (lostBefore(frame) is { } path)
                new LocalStore().CreateSparse(path, new FileInfo(path).Length);
            return true;
        };

        var failure = Assert.Throws<JobFailedException>(() => world.Run(job with { TileSize = new Int3(4, 8, 8) }));

        Assert.Contains("shows each machine what the others have written", failure.Message);
        Assert.DoesNotContain(output, folder.Names);
    }
}
