using System.Text;
using System.Text.Json.Nodes;
using Tessera.Coordinator.Planning;
using Tessera.Imaging;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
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
        foreach (int seed in Enumerable.Range(0, 8))
        {
            var random = new Random(seed);
            var (ledger, traffic) = ByNodes(folder[name], ending, manifold, seed, world =>
            {
                // One fault at any time, and one while the result is delivered or put together.
                (int frames, int strike, int requests) = (0, random.Next(600), random.Next(1, 8));
                var kind = seed % 2 == 0 ? MessageKind.Deliver : MessageKind.Errand;
                bool isDelivering = false;
                world.Lets = frame =>
                {
                    isDelivering |= frame is Packet { Kind: MessageKind.Deliver };
                    bool isLate = isDelivering && frame is Packet packet && packet.Kind == kind && (requests -= 1 + 7 * (seed % 2)) <= 0;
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
            Assert.Equal(0, traffic);
            Assert.True(ledger.StoreTiles.Read > 1 && ledger.StoreTiles.Written == ledger.StoreTiles.Read);
            recoveries += ledger.Recoveries;
        }

        Assert.True(recoveries >= 7, $"Only {recoveries} faults struck.");
        Assert.DoesNotContain(folder.Names, entry => entry.StartsWith('.'));
    }

    [Fact]
    public async Task NodesReadATiffAndTheCoordinatorWritesIt()
    {
        string[] expected = await ByCommandAsync(await MakeAsync("in.tif"), "tif", "circle");
        var (ledger, _) = ByNodes(folder["in.tif"], "tif", "circle", 0, _ => { });

        Assert.Equal(expected, Files.ContentOf(folder["nodes.tif"]));
        Assert.Equal((6, 0), ledger.StoreTiles);
    }

    [Fact]
    public async Task NodesThatSeeOtherFilesAreStreamedTo()
    {
        string[] expected = await ByCommandAsync(await MakeAsync("ragged.zarr"), "zarr", "euclidean");
        var (ledger, traffic) = ByNodes(
            folder["ragged.zarr"], "zarr", "euclidean", 0, _ => File.SetLastWriteTimeUtc(folder["ragged.zarr/0.0"], DateTime.UnixEpoch));

        Assert.Equal(expected, Files.ContentOf(folder["nodes.zarr"]));
        Assert.True(ledger.StoreTiles == (0, 0) && traffic > 0);
    }

    [Theory]
    [InlineData("in.nii", "nii", "spd")]
    [InlineData("ragged.zarr", "zarr", "euclidean")]
    public async Task ARequestOfAnOldEpochCannotReachTheOutput(string name, string ending, string manifold)
    {
        string[] expected = await ByCommandAsync(await MakeAsync(name), ending, manifold);
        List<Message> writes = [];
        ByNodes(folder[name], ending, manifold, 0, world => world.Lets = frame =>
        {
            if (frame is not Packet { Kind: MessageKind.Errand } packet || !Encoding.UTF8.GetString(packet.Bytes.Span).Contains("\"write\""))
                return true;
            writes.Add(new Message(packet.Kind, [packet.Bytes]));
            if (writes.Count == 1)
                world.After(0, world.RestartAll);
            return true;
        });

        using var image = ManifoldImage.Open(folder[name], new ImageOptions { Manifold = manifold });
        using var stale = new JobFiles(image);
        Assert.Equal(2, writes.Select(write => Convert.ToHexString(write.Chunks[0].Span)).Distinct().Count());
        Assert.All(writes, write => Assert.ThrowsAny<IOException>(() => Errand.Answer(write, stale, 1)));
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
            var report = await Command.ReportAsync(folder, ["fit", folder["dwi.nii"], $"{place}/dt.nii", "--maps", $"{place}/m", .. options, .. more]);
            return (Files.ContentOf(place), report);
        }

        scan.Save(folder);
        var (alone, shared) = (await RunAsync("alone"), await RunAsync("shared", "--local-nodes", "2", "--tile", "12"));

        Assert.Equal(11, alone.Files.Length);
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

    /// <summary>Gives the bytes that the coordinator has read and written too.</summary>
    private (Ledger Ledger, long Traffic) ByNodes(string input, string ending, string manifold, int seed, Action<Simulation> disturb)
    {
        string target = folder[$"nodes.{ending}"];
        using var image = ManifoldImage.Open(input, new ImageOptions { Manifold = manifold });
        using var output = image.CreateOutput(target);
        using var files = new JobFiles(image, output);
        using var world = new Simulation(job: null, seed) { FaultRate = seed * 0.01 };
        var site = new Site(1) { Nodes = 2, TileSize = new Int3(3, 4, 4), Scratch = folder.Root };
        var crew = new Crew(files, site, world.Recorder, default) { Helpers = new(world.Run, InputTicket.For(image)) };
        long opening = files.Traffic;
        disturb(world);
        world.Start(2);

        var request = new Request(Model.Default(0.3), ChoosesAlpha: false, new MethodChoice()) { Iterations = 4, Tolerance = 0, Fingerprints = true };
        Job job = request.Prepare(crew, target);
        using var handover = job.Handover;
        Ledger ledger = world.Solve(job).Ledger;
        WritePiece.All(crew, handover);
        output.Commit(default);
        world.Idle(50);
        return (ledger, files.Traffic - opening);
    }
}
