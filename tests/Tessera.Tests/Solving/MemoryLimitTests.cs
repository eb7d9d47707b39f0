using Tessera.Coordinator.Planning;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

/// <summary>What the plan counts against the limit on memory, besides the state of the tiles.</summary>
public sealed class MemoryLimitTests
{
    private const long Mebibyte = 1 << 20;

    [Theory]
    [InlineData(1, 64, false, 1), InlineData(200, 64, false, 2), InlineData(400, 64, false, 12)]
    [InlineData(400, 64, true, 10), InlineData(400, 4, false, 4), InlineData(8192, 256, false, 256)]
    public void ATightLimitLeavesFewerThreads(long mebibytes, int wanted, bool inCluster, int threads) =>
        Assert.Equal(threads, MemoryLimit.ThreadsWithin(mebibytes * Mebibyte, wanted, inCluster));

    [Fact]
    public void ThePlanCountsASignalThatOneTileGathers()
    {
        var setup = new Setup(MemoryImage.Of(new Int3(8, 1, 1), _ => [0]), 1) { Manifold = new CircleSpec() };
        long Overhead(Regularizer regularizer, long samples)
        {
            Problem problem = (setup with { Model = new Model(new DistanceData(new(2)), regularizer) }).Problem;
            return new MemoryNeed(Solver.Build(problem, 128), new Census(samples, 0, 0, 0), [])
                .Overhead(Node(threads: 1), setup.Survey.Tiling, tiles: 1);
        }

        long PerSample(Regularizer one) => (Overhead(one, 2_000_000) - Overhead(one, 1_000_000)) / 1_000_000;

        // A point has three copies with its weight, a start, and a dormant state or else a result and a stiffness.
        Assert.Equal(48 + 4 + 32, PerSample(new Potts(1)));
        Assert.Equal(48 + 4 + 16, PerSample(new MumfordShah(1)));
        Assert.Equal(0, PerSample(Model.Default(1).Regularizer));
    }

    [Fact]
    public void ThePlanCountsWhereEachPlaneOfASpilledTileLies()
    {
        var setup = new Setup(MemoryImage.Of(2 * Int3.One, _ => [1, 0, 0, 1, 0, 1]), 1);
        long Overhead(long tiles) => setup.Need.Overhead(Node(threads: 1), setup.Survey.Tiling, tiles);

        // An extent takes 24 bytes, in a list that may be half empty.
        int planes = Solver.Build(setup.Problem, 128).Fields.Sum(field => field.Rows);
        Assert.Equal(10_000 + 2 * 24 * planes, Overhead(2) - Overhead(1));
    }

    [Fact]
    public void ThePlanCountsAPageOfScratchSpaceForEachPlaneOfATinyTile()
    {
        var setup = new Setup(MemoryImage.Of(2 * Int3.One, _ => [1, 0, 0, 1, 0, 1]), 1);
        NodeResources full = Node(threads: 1) with { Memory = 0 };
        NodeMemory memory = new MemoryPlan(setup.Survey, setup.Need, [new Peer(0, 0)], [full]).Nodes.Single();

        int planes = Solver.Build(setup.Problem, 128).Fields.Sum(field => field.Rows);
        Assert.Equal(memory.Bytes + 4096 * planes, memory.ScratchBytes);
    }

    [Fact]
    public void ThePlanCountsTheKernelsOfLongPointsForEachThread()
    {
        const int size = 4000;
        var setup = new Setup(MemoryImage.Of(new Int3(2, 2, 1), _ => new double[size]), 1)
        {
            Manifold = new EuclideanSpec(size),
        };
        (MemoryNeed need, Tiling tiling) = (setup.Need, setup.Survey.Tiling);
        Assert.Equal(
            Solver.Build(setup.Problem, 128).WorkspaceBytes - 4 * Mebibyte,
            need.Overhead(Node(threads: 2), tiling, 1) - need.Overhead(Node(threads: 1), tiling, 1));
    }

    [Fact]
    public void TilesThatCannotBeReadAreRefusedBeforeTheSurvey()
    {
        MemoryNeed need = new Setup(MemoryImage.Of(2 * Int3.One, _ => [1, 0, 0, 1, 0, 1]), 1).Need;
        (Int3 grid, NodeResources small) = (400 * Int3.One, Node(threads: 2));
        var large = new Tiling(grid, 200 * Int3.One);

        need.CheckSurvey(new Tiling(grid, 20 * Int3.One), [small]);
        need.CheckSurvey(large, [small, small with { Memory = 8192 * Mebibyte }]);
        Assert.Matches(
            @"may use 300M, and with one tile needs [\d.]+G\.\nRaise .* a smaller",
            Assert.Throws<InputException>(() => need.CheckSurvey(large, [small])).Message);
    }

    [Theory]
    [InlineData("--manifold circle --regularizer potts --alpha 1", new[] { 800_000 }, "with one tile needs")]
    [InlineData("--manifold circle --alpha 1 --tile 2x2", new[] { 200, 200 }, "a larger --tile, since 10000 tiles")]
    [InlineData("--manifold euclidean:1000", new[] { 24, 24, 1000 }, "choosing alpha needs 218M")]
    public async Task AJobThatCannotFitIsRefusedBeforeSolving(string options, int[] shape, string cause)
    {
        using var folder = new TempFolder();
        string input = folder.Save("in.npy", shape, new double[shape.Aggregate((a, b) => a * b)]);
        string[] line = ["denoise", input, folder["out.npy"], "--threads", "1", .. options.Split(' ')];
        (await Command.RunAsync([.. line, "--memory", shape.Length == 1 ? "180M" : "215M"])).AssertRefused(cause);
    }

    private static NodeResources Node(int threads) => new(0, threads, 300 * Mebibyte, 128);
}
