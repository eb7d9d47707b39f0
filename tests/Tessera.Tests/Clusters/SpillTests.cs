using System.Text;
using Tessera.Coordinator.Planning;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Node.Workers;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Imaging;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>Jobs whose tiles do not fit in memory.</summary>
public sealed class SpillTests : IDisposable
{
    private static readonly MemoryImage Column = MemoryImage.Of(new Int3(4, 96, 8), p => Tensors.Draw(new Random(1000 * p.Y + 10 * p.X + p.Z)));
    private static readonly Setup Layers = new(Column, 0.3) { Stop = new(120, 0), Tile = new Int3(2, 4, 8) };
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("dti", "48", "denoise --iterations 30")]
    [InlineData("dti", "40", "denoise --alpha 0.05 --isotropic --tolerance 1e-5 --iterations 60")]
    [InlineData("dti", "32", "denoise --alpha 0.05 --regularizer tgv --iterations 12")]
    [InlineData("dti", "32", "denoise --alpha 0.05 --solver pdra --iterations 10")]
    [InlineData("dti", "32", "deconvolve --kernel box:3 --alpha 0.05 --iterations 8")]
    [InlineData("circle-image", "384", "denoise --recipe insar --alpha 0.5 --iterations 20")]
    public async Task TheCommandGivesTheSameBytesUnderACap(string scene, string size, string line)
    {
        string manifold = scene == "dti" ? "spd" : "circle";
        (await Command.RunAsync("synth", scene, folder["in.nii"], "--size", size)).Succeeded();
        string[] Line(string output) => [line.Split(' ')[0], folder["in.nii"], folder[output], "--manifold", manifold, .. line.Split(' ')[1..]];
        await Command.ReportAsync(folder, Line("roomy.nii"));

        var report = await Command.ReportAsync(folder, [.. Line("tight.nii"), "--memory", "160M", "--threads", "2", "--scratch", folder["disk"]]);

        Assert.Equal(Files.ContentOf(folder["roomy.nii"]), Files.ContentOf(folder["tight.nii"]));
        Assert.True((long)report["scratchBytes"]["read"] > 0);
        Assert.Empty(Directory.GetFileSystemEntries(folder["disk"]));
    }

    [Theory]
    [InlineData(0.3, 1, 4)]
    [InlineData(0.15, 2, 2.9)]
    [InlineData(0.9, 1, 20)]
    public async Task EachVisitGivesSeveralIterations(double share, int nodes, double fewest)
    {
        var (survey, need) = (Layers.Survey, Layers.Need);
        double all = survey.Tiles.Sum(tile => need.Of(survey.Tiling, tile).Bytes);

        var solved =
            new FaultSimulation(1, nodes) { NodeMemory = SimulatedFaultTests.MemoryFor(Layers, share) }.Run(Layers);

        (await Layers.RunAsync()).AssertSameBits(solved);
        Assert.InRange(Layers.Stop.Iterations * all / solved.Metrics.Cost.ScratchRead, fewest, 1000);
    }

    [Fact]
    public async Task TilesThatGoOnInDoubleSpillIfTheyMust()
    {
        var setup = Layers with { Precision = Precision.Auto, Stop = new(300, 1e-7), Tile = new Int3(4, 8, 8) };

        var solved =
            new FaultSimulation(1, nodes: 1) { NodeMemory = SimulatedFaultTests.MemoryFor(setup, 1.1) }.Run(setup);

        (await setup.RunAsync()).AssertSameBits(solved);
        Assert.True(solved.Result.State.IsWidened && solved.Metrics.Cost.ScratchRead > 0);
    }

    [Fact]
    public void AScratchSpaceThatFailsEndsTheJobAndKeepsItsCheckpoint()
    {
        string disk = Directory.CreateDirectory(folder["disk"]).FullName;
        var job = Layers with { Scratch = disk };
        using var store = SimulatedFaultTests.Store(folder, job, 10);
        var world = new FaultSimulation(1, nodes: 2) { NodeMemory = SimulatedFaultTests.MemoryFor(job, 0.7) };
        bool struck = false;
        world.Lets = frame =>
        {
            if (store.Latest is not null && !struck && (struck = true))
                world.After(0, world.AbandonANode);
            if (struck && FaultSimulation.Carries<LoadTiles>(frame) && Directory.Exists(disk))
                Directory.Delete(disk);
            return true;
        };

        string message = Assert.Throws<JobFailedException>(() => world.Run(job, store)).Message;

        Assert.Contains($"scratch space in {disk} cannot be written", message);
        Assert.Contains("last checkpoint is intact", message);
        Assert.Equal(
            ["manifest.json", "part-0.bin", "part-1.bin"],
            Directory.GetFiles(store.Latest.Folder).Select(Path.GetFileName).Order());
    }

    [Fact]
    public void OtherBytesFromTheDiskAreNoticed()
    {
        using var file = new ScratchFile(() => folder.Root);
        Extent first = default, second = default;
        Assert.Equal((3, 3, 0), (file.Put(ref first, [1, 2, 3]), file.Put(ref second, [4, 5, 6]), file.Put(ref first, [1, 2, 3])));

        Assert.Throws<IOException>(() => file.Take(first with { Offset = second.Offset }, new byte[3]));
    }

    [Fact]
    public void NodesThatShareADiskMustAllFitOnIt()
    {
        var (job, need) = (Layers, Layers.Need);
        var nodes =
            Array.ConvertAll([0, 1], id => new NodeResources(id, 1, SimulatedFaultTests.MemoryFor(job, 0.1), 128));
        var memory = new MemoryPlan(job.Survey, need, TilePlacement.Of(job.Survey, need, nodes), nodes);
        var disk = new WorkerStatus(false, "disk", "one", (long)(1.5 * memory.Nodes.First().ScratchBytes));

        Assert.Null(
            memory.ShortageOn(new Dictionary<int, WorkerStatus> { [0] = disk, [1] = disk with { Machine = "two" } }));
        Assert.NotNull(memory.ShortageOn(new Dictionary<int, WorkerStatus> { [0] = disk, [1] = disk }));
    }

    [SkippableFact]
    public async Task AJobThatFitsNeitherMemoryNorDiskIsRefusedWithoutASurvey()
    {
        Skip.If((FileContext.Local with { ScratchFolder = folder.Root }).FreeBytes > 5e12, "This disk would hold it.");

        // One shard is stored, with no chunk in it.
        string metadata = Encoding.UTF8.GetString(HandMadeRasters.ZarrV3("float32", "7", """
            {"name": "sharding_indexed", "configuration": {"chunk_shape": [32, 32, 32], "codecs": ["bytes"], "index_codecs": ["bytes"]} }
            """));
        folder.PutAll(
            ("in.zarr/zarr.json", HandMadeRasters.Text(metadata.Replace("[2, 3]", "[8000, 8000, 8000]").Replace("[2, 2]", "[1024, 1024, 1024]"))),
            ("in.zarr/c/0/0/0", [.. Enumerable.Repeat(byte.MaxValue, 16 << 15)]));

        var run = await Command.RunAsync("denoise", folder["in.zarr"], folder["out.zarr"], "--manifold", "euclidean", "--memory", "1G");

        run.AssertRefused("fits neither memory nor disk");
        Assert.Equal(["in.zarr"], folder.Names);
    }

    [Fact]
    public void TilesAtTheBorderGoFirst()
    {
        var spills = new SpillManager(threads: 1, onDisk: _ => Assert.Fail("All fit."));
        SmallTile[] tiles =
            [.. Enumerable.Range(0, 4).Select(i => new SmallTile { Place = (0, i), IsAtBorder = i == 3 })];
        List<int> started = [];
        foreach (var tile in tiles)
            spills.Request(tile, () => started.Add(tile.Place.Tile));
        for (int i = 0; i < tiles.Length; i++)
            spills.Finish(tiles[started[i]], bytes: 1);

        Assert.Equal([0, 3, 1, 2], started);
    }

    [Fact]
    public async Task InfoPlansScratchSpaceOnlyWhereMemoryIsShort()
    {
        (await Command.RunAsync("synth", "dti", folder["in.nii"], "--size", "112")).Succeeded();

        string plan = (await Command.RunAsync("info", folder["in.nii"], "--memory", "225M", "--nodes", "16", "--threads", "1")).Succeeded().Out;

        Assert.Matches(@"one process +[\d.]+M +[\d.]+M +\d+ s", plan);
        Assert.Matches(@"16 nodes +[\d.]+M +none +\d+ s", plan);
    }

    private sealed class SmallTile : Spillable
    {
        public override void Spill() => Assert.Fail("It fits.");

        public override void Load() => Assert.Fail("It was never spilled.");
    }
}
