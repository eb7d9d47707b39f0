using System.Text.Json.Nodes;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;
using Tessera.Tests.Diffusion;
using Tessera.Tests.Imaging;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>Nodes that read and write the files themselves, beside the command in one process.</summary>
public sealed class SharedFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("in.nii", "nii", "spd")]
    [InlineData("in.nii", "nii.gz", "spd")]
    [InlineData("in.npy", "npy", "spd")]
    [InlineData("in.mif", "mif", "spd")]
    [InlineData("in.nrrd", "nrrd", "spd")]
    [InlineData("confidence.nrrd", "nrrd", "spd")]
    [InlineData("in.zarr", "zarr", "spd")]
    [InlineData("ragged.zarr", "zarr", "euclidean")]
    [InlineData("whole.npy", "npy", "euclidean")]
    [InlineData("in.int", "int", "circle")]
    public async Task NodesWriteTheSameBytesThroughAnyFaults(string name, string ending, string manifold)
    {
        string[] expected = await ByCommandAsync(await MakeAsync(name), ending, manifold);
        int recoveries = 0;

        // The coordinator looks at the values of a compressed file, which it has to unpack anyway.
        using var image = ManifoldImage.Open(folder[name], new ImageOptions { Manifold = manifold });
        long looking = image.Files[0].IsReadByBox ? 0 : image.Files[0].BytesRead;
        foreach (int seed in Enumerable.Range(0, 8))
        {
            var random = new Random(seed);
            var job = ByNodes(folder[name], ending, manifold, seed, world =>
            {
                // One fault at any time, and one while the result is delivered or put together.
                (int frames, int strike, int requests) = (0, random.Next(60), random.Next(1, 3));
                bool isWriting = false;
                world.Lets = frame =>
                {
                    isWriting |= FaultSimulation.Carries<WriteTiles>(frame);
                    bool isRequest =
                        seed % 2 == 0
                            ? FaultSimulation.Carries<WriteTiles>(frame) : FaultSimulation.Carries<RunTasks>(frame);
                    bool isLate = isWriting && isRequest && (requests -= 1 + 7 * (seed % 2)) <= 0;
                    if (seed > 0 && (++frames == strike || isLate))
                    {
                        requests = isLate ? int.MaxValue : requests;
                        world.After(0, world.AbandonANode);
                        world.After(0, world.AddNode);
                    }

                    return true;
                };
            });

            Assert.Equal(expected, Files.ContentOf(folder[$"nodes.{ending}"]));
            Assert.Equal(looking, job.CoordinatorBytes);
            Assert.True(
                job.Metrics.StoreTiles.Read > 1 && job.Metrics.StoreTiles.Written == job.Metrics.StoreTiles.Read);
            recoveries += job.Metrics.Recoveries;
        }

        Assert.True(recoveries >= 7, $"Only {recoveries} faults struck.");
        Assert.DoesNotContain(folder.Names, entry => entry.StartsWith('.'));
    }

    [Fact]
    public async Task NodesReadATiffAndTheCoordinatorWritesIt()
    {
        string[] expected = await ByCommandAsync(await MakeAsync("in.tif"), "tif", "circle");
        var job = ByNodes(folder["in.tif"], "tif", "circle", 0, _ => { });

        Assert.Equal(expected, Files.ContentOf(folder["nodes.tif"]));
        Assert.Equal((6, 6), job.Metrics.StoreTiles);
        Assert.True(job.CoordinatorBytes > 0);
    }

    [Fact]
    public async Task NodesThatSeeOtherFilesReadThroughTheCoordinator()
    {
        string[] expected = await ByCommandAsync(await MakeAsync("ragged.zarr"), "zarr", "euclidean");
        var job = ByNodes(folder["ragged.zarr"], "zarr", "euclidean", 0, world => world.Lets = _ =>
        {
            File.SetLastWriteTimeUtc(folder["ragged.zarr/0.0"], DateTime.UnixEpoch);
            return true;
        });

        Assert.Equal(expected, Files.ContentOf(folder["nodes.zarr"]));
        Assert.True(job.Metrics.StoreTiles.Read == 0 && job.CoordinatorBytes > 0);
    }

    /// <summary>In the node's mount namespace, an empty file system hides the job's folder.</summary>
    [SkippableFact]
    public async Task ANodeThatSeesNoFileWorksThroughTheCoordinator()
    {
        string[] hidden = ["unshare", "--mount", "sh", "-c", "mount -t tmpfs none \"$0\" && exec \"$@\"", folder.Root];
        Skip.IfNot(OperatingSystem.IsLinux() && Command.Succeeds([.. hidden, "true"]), "Needs the right to mount.");
        string address = Command.FreeAddress();
        using var node = new Running(["node", "--join", address, "--threads", "1"], launcher: hidden);
        new TestScan(size: new Int3(8, 8, 6)).Save(folder);
        Directory.CreateDirectory(folder["group"]);
        File.WriteAllText(folder["group/.zgroup"], """{"zarr_format": 2}""");
        foreach (var (command, input, ending) in new[]
        {
            ("fit", folder["dwi.nii"], "nii.gz"), ("denoise", await MakeAsync("group/in.zarr"), "zarr"),
            ("denoise", await MakeAsync("in.int"), "int"), ("denoise", await MakeAsync("in.tif"), "tif"),
        })
        {
            string[] Line(string place) =>
            [
                command, input,
                    Path.Combine(Directory.CreateDirectory(folder[place + ending]).FullName, $"out.{ending}"),
                .. command == "fit" ? ["--maps", folder[$"{place}{ending}/m"]] : Array.Empty<string>(),
                "--tile", "5", "--checkpoint", folder[$"ck-{ending}"], "--checkpoint-every", "5",
            ];
            await Command.ReportAsync(folder, Line("alone"));

            var fresh = await Command.ReportAsync(folder, [.. Line("fresh"), "--listen", address]);
            var resumed = await Command.ReportAsync(folder, [.. Line("resumed"), "--listen", address, "--resume"]);

            Assert.Equal(Files.ContentOf(folder[$"alone{ending}"]), Files.ContentOf(folder[$"fresh{ending}"]));
            Assert.Equal(Files.ContentOf(folder[$"alone{ending}"]), Files.ContentOf(folder[$"resumed{ending}"]));
            Assert.Equal((0, 0), ((int)fresh["storeTiles"]["read"], (int)fresh["storeTiles"]["written"]));
            Assert.True((long)fresh["coordinatorBytes"] > 0 && (int)resumed["resumedFrom"] > 0);
        }
    }

    [Fact]
    public void TheCoordinatorServesOnlyTheJobsOwnFiles()
    {
        var server = new FileServer();
        folder.PutAll(("in.nii", [1, 2]), ("in.nii.other", [3]), ("ck/tile", [4]));
        server.Allow(folder["in.nii"]);
        server.Allow(folder["ck"], writes: true);
        bool Serves(FileOperation operation, string path) =>
            server.Answer(new FileRequest(operation, Path.Combine(folder.Root, path), 0, 1)).Error == "";

        Assert.Equal([2], server.Answer(new FileRequest(FileOperation.Read, folder["in.nii"], 1, 1)).Bytes);
        Assert.True(Serves(FileOperation.Create, "ck/new"));
        Assert.False(Serves(FileOperation.Create, "in.nii"));
        Assert.False(Serves(FileOperation.Read, "in.nii.other"));
        Assert.False(Serves(FileOperation.Create, "ck/../in.nii.other"));
        Assert.False(Serves(FileOperation.List, ""));
    }

    [Theory]
    [InlineData("in.nii", "nii", "spd")]
    [InlineData("ragged.zarr", "zarr", "euclidean")]
    public async Task ARequestOfAnOldEpochCannotReachTheOutput(string name, string ending, string manifold)
    {
        string[] expected = await ByCommandAsync(await MakeAsync(name), ending, manifold);
        List<RunTasks> writes = [];
        ByNodes(folder[name], ending, manifold, 0, world => world.Lets = frame =>
        {
            if (FaultSimulation.Read<RunTasks>(frame) is not { Task: WritePiece } write)
                return true;
            writes.Add(write);
            if (writes.Count == 1)
                world.After(0, world.RestartAll);
            return true;
        });

        using var image = ManifoldImage.Open(folder[name], new ImageOptions { Manifold = manifold });
        using var stale = new JobFiles(image, FileContext.Local);
        Assert.Equal(2, writes.Select(write => ((WritePiece)write.Task).Draft).Distinct().Count());
        Assert.All(writes, write => Assert.ThrowsAny<IOException>(
            () => write.Task.RunUntyped(write.Boxes[write.Parts[0]], new(stale, 1, default))));
        Assert.Equal(expected, Files.ContentOf(folder[$"nodes.{ending}"]));
    }

    [Theory]
    [InlineData("--mask", "auto")]
    [InlineData("--recipe", "plain", "--iterations", "8")]
    public async Task NodesFitAScanAndMakeItsMaps(params string[] options)
    {
        var scan = new TestScan(size: new Int3(24, 24, 16));
        scan.Spoil(voxel => voxel.X < 4, [.. Enumerable.Range(0, 33)], signal => signal / 50);
        scan.Spoil(voxel => voxel.Z == 5, [7], signal => signal / 3);
        async Task<(string[] Files, JsonNode Report)> RunAsync(string name, params string[] more)
        {
            string place = Directory.CreateDirectory(folder[name]).FullName;
            string[] outputs = [$"{place}/dt.nii", "--maps", $"{place}/m", "--predicted", $"{place}/signal.nii"];
            var report = await Command.ReportAsync(folder, ["fit", folder["dwi.nii"], .. outputs, .. options, .. more]);
            return (Files.ContentOf(place), report);
        }

        scan.Save(folder);
        var (alone, shared) = (await RunAsync("alone"), await RunAsync("shared", "--local-nodes", "2", "--tile", "12"));

        Assert.Equal(options.Contains("auto") ? 18 : 14, alone.Files.Length);
        Assert.Equal(alone.Files, shared.Files);
        Assert.Equal(alone.Report["scan"].ToJsonString(), shared.Report["scan"].ToJsonString());
        Assert.Equal((long)alone.Report["whiteMatter"]["voxels"], (long)shared.Report["whiteMatter"]["voxels"]);
        Assert.Equal(0, (long)shared.Report["coordinatorBytes"]);
    }

    [Fact]
    public async Task NodesRestoreAnInterferogramByItsRecipe()
    {
        string input = await MakeAsync("in.int");
        var alone = await Command.ReportAsync(folder, "denoise", input, folder["alone.int"]);
        var shared = await Command.ReportAsync(folder, "denoise", input, folder["shared.int"], "--local-nodes", "2", "--tile", "4x4");

        Assert.Equal(Files.ContentOf(folder["alone.int"]), Files.ContentOf(folder["shared.int"]));
        Assert.Equal(alone["residues"].ToJsonString(), shared["residues"].ToJsonString());
        Assert.Equal(("insar", 0), ((string)shared["recipe"], (long)shared["coordinatorBytes"]));
    }

    [Fact]
    public async Task WhatIsWrongWithTheOptionsIsRefusedBeforeAnyNodeIsAwaited() =>
        (await Command.RunAsync("denoise", await MakeAsync("in.nii"), folder["missing/out.nii"], "--listen", "127.0.0.1:0")).AssertRefused("does not exist");

    [Fact]
    public async Task WhatANodeFindsWrongWithTheValuesIsRefused()
    {
        var run = await Command.RunAsync("denoise", await MakeAsync("in.nii"), folder["out.nii"], "--tensor-order", "mrtrix", "--local-nodes", "1");

        Assert.Equal(2, run.ExitCode);
        Assert.Contains("contradicts the data", run.Error);
    }

    private async Task<string> MakeAsync(string name)
    {
        var random = new Random(1);
        double[] Draw(int count, int scale) => [.. Enumerable.Range(0, count).Select(_ => (double)random.Next(-scale, scale))];
        switch (name)
        {
            case "ragged.zarr":
                folder.PutAll(
                    ($"{name}/.zarray", HandMadeRasters.ZarrV2("8, 7", "3, 5", "<i2", """{"id": "gzip"}""", order: "F")),
                    ($"{name}/0.0", HandMade.Gzip(HandMade.Numbers("<i2", Draw(15, 9)))),
                    ($"{name}/2.1", HandMade.Gzip(HandMade.Numbers("<i2", Draw(15, 9)))));
                break;
            case "whole.npy":
                folder.Put(name, HandMade.Npy("<i2", "8, 7", HandMade.Numbers("<i2", Draw(56, 9)), fortran: true));
                break;
            case "confidence.nrrd":
                const string header = "NRRD0004\ntype: float\ndimension: 4\nsizes: 7 6 5 2\n" +
                    "kinds: 3D-masked-symmetric-matrix space space space\nendian: little\nencoding: raw\n\n";
                var voxels = Enumerable.Range(0, 60).SelectMany(i => Tensors.Draw(random).Prepend(i % 7 == 0 ? 0 : 0.75));
                folder.Put(name, [.. HandMadeRasters.Text(header), .. HandMade.Numbers("<f4", voxels)]);
                break;
            case "in.int" or "in.tif":
                folder.Put("z.npy", HandMade.Npy("<c8", "8, 7", HandMade.Numbers("<f4", Draw(112, 9))));
                (await Command.RunAsync("convert", folder["z.npy"], folder[name])).Succeeded();
                break;
            default:
                (await Command.RunAsync("synth", "dti", folder[name], "--size", "9x8x7")).Succeeded();
                break;
        }

        return folder[name];
    }

    private async Task<string[]> ByCommandAsync(string input, string ending, string manifold)
    {
        await Command.ReportAsync(
            folder, "denoise", input, folder[$"alone.{ending}"], "--manifold", manifold, "--alpha", "0.3", "--iterations", "4", "--tolerance", "0");
        return Files.ContentOf(folder[$"alone.{ending}"]);
    }

    private JobResult ByNodes(string input, string ending, string manifold, int seed, Action<FaultSimulation> disturb)
    {
        var world = new FaultSimulation(seed, nodes: 2) { FaultRate = seed * 0.01 };
        disturb(world);
        var source = new InputSpec(input, new() { Manifold = manifold });
        return world.Run(new JobSpec(Operation.Denoise, source, folder[$"nodes.{ending}"])
        {
            Recipe = "plain",
            Regularizer = new(null, 0.3),
            ChoosesAlpha = false,
            Iterations = 4,
            Tolerance = 0,
            TileSize = new Int3(3, 4, 4),
        });
    }
}
