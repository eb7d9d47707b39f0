using Tessera.Coordinator.Planning;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Simulation;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>What passes between processes grows with the nodes, and not with their tiles.</summary>
public sealed class TrafficTests
{
    private static readonly Int3 Size = new(12, 6, 6);
    private static readonly Setup Job = new(MemoryImage.Of(Size, p => Tensors.Draw(new(Box.Of(Size).IndexOf(p)))), 0.3)
    {
        Stop = new(20, 0),
        Tile = 2 * Int3.One,
    };

    [Fact]
    public async Task TwoNodesExchangeOneMessageEachWayInAStageHoweverManyTilesTheyHave()
    {
        (int Halos, int Passes, int Requests) Count(Setup job)
        {
            (var world, int halos, int passes, int requests) = (new FaultSimulation(1, nodes: 2), 0, 0, 0);
            world.Lets = frame =>
            {
                halos += FaultSimulation.Carries<HaloData>(frame) ? 1 : 0;
                requests += frame is Packet && frame.Route.From == Peer.Scheduler ? 1 : 0;
                passes += SweepsIn(frame);
                return true;
            };
            Assert.Equal(job.Survey.Tiles.Count, world.Run(job).Metrics.PerNode.Values.Sum(node => node.Tiles));
            return (halos, passes, requests);
        }

        var many = Count(Job);
        Assert.Equal(many.Passes, many.Halos);
        Assert.Equal(Count(Job with { Tile = new Int3(4, 6, 6) }), many);
        (await Job.RunAsync()).AssertSameBits(new FaultSimulation(2, nodes: 3).Run(Job));
    }

    /// <summary>A tensor's move turns its duals, which only its own tile can follow. A flat point's does not.</summary>
    [Theory]
    [InlineData(true, 3 * 6)]
    [InlineData(false, 2 * 6)]
    public void ACutCarriesTwoPointsAndOnlyThoseDualsThatTheNeighbourCannotCompute(bool isCurved, int numbers)
    {
        var job = Job with { Tile = new Int3(4, 6, 6), Manifold = isCurved ? new SpdSpec(3) : new EuclideanSpec(6) };
        (var world, int passes) = (new FaultSimulation(1, nodes: 2), 0);
        world.Lets = frame =>
        {
            passes += frame.Route.To.Node != 1 ? 0 : SweepsIn(frame);
            return true;
        };

        Assert.Equal(sizeof(double) * numbers * 6 * 6, (double)world.Run(job).Metrics.Cost.RemoteHaloBytes / passes);
    }

    [Theory]
    [InlineData(2, 1)]
    [InlineData(8, 3)]
    [InlineData(12, 4)]
    [InlineData(16, 5)]
    public void TheNodesBlocksMeetInFlatFaces(int count, int faces)
    {
        NodeResources[] nodes =
            [.. Enumerable.Range(1, count).Select(id => new NodeResources(id, 1, long.MaxValue, 0))];
        var grid = 192 * Int3.One;
        var tiling = new Tiling(grid, new TileSizing(Job.Need, grid, share: 1, nodes).Choose(inCluster: true));
        PlannedTile[] tiles =
            [.. Enumerable.Range(0, tiling.Count).Select(tile => new PlannedTile(tile, tiling[tile].Volume))];

        var placed = new TileMap(TilePlacement.Of(new Survey(tiling, tiles, default, 0, []), Job.Need, nodes)).Tiles;

        long CutBehind(Peer tile, int axis) => tiling.Layout.PositionOf(tile.Tile) + Int3.Unit(axis) is var next
            && tiling.Layout.Contains(next) && placed[tiling.Layout.IndexOf(next)].Node != tile.Node
            ? tiling[tile.Tile].Size.With(axis, 1).Volume
            : 0;
        Assert.Equal(faces * 192 * 192, placed.Sum(tile => Enumerable.Range(0, 3).Sum(axis => CutBehind(tile, axis))));
    }

    /// <summary>Each of 8 nodes has 8 tiles of 10⁶ voxels on 4 threads, so an iteration's kernels take 0.2 s.</summary>
    [Fact]
    public void TheSimulationChargesKernelsBytesAndFaults()
    {
        using var folder = new TempFolder();
        var (free, tiling) = (new Costs(1e-7, 0, 0, 0, 0), new Tiling(400 * Int3.One, 100 * Int3.One));
        ScaleResult Solve(Costs costs, bool kills = false)
        {
            using var world = new ScaleSimulation(costs, new Hardware(4, 1e-6, 1e12, 1e15), tiling, nodes: 8)
            {
                Checkpoints = kills ? new CheckpointSpec(folder["ck"], 8, Resume: false) : null,
            };
            world.At(kills ? 16 : int.MaxValue, () => world.Kill(3));
            return world.Solve(32);
        }

        (var plain, var slow, var struck) = (Solve(free), Solve(free with { Byte = 1e-8 }), Solve(free, kills: true));

        // The last pass only measures, which makes 33 for 32 iterations. Three cuts carry 72 bytes for each voxel.
        Moment each = plain.PerIteration(), withBytes = slow.PerIteration();
        Assert.Equal(6.4 * 33 / 32, each.AllWork - each.CoordinatorWork, 0.05);
        Assert.Equal(
            3 * 400 * 400 * 72e-8 * 33 / 32, withBytes.AllWork - withBytes.CoordinatorWork - 6.4 * 33 / 32, 0.05);
        Assert.True(each.Seconds >= 0.2 && struck.Seconds >= 32 * 0.2 + 14);
        Assert.Equal((plain.Energy, plain.Energy), (slow.Energy, struck.Energy));
    }

    private static int SweepsIn(Frame frame) => FaultSimulation.Read<RunRound>(frame)?.Passes
        .Count(pass => pass.Routine is Routine.Iterate or Routine.Measure or Routine.MeasureAndIterate) ?? 0;
}
