using Tessera.Coordinator.Planning;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>A node that joins gets what it has room for, and never ends a healthy job.</summary>
public sealed class NewcomerTests : IDisposable
{
    private static readonly Int3 Size = new(2, 64, 48);
    private static readonly Setup Job = new(MemoryImage.Of(Size, p => Tensors.Draw(new(Box.Of(Size).IndexOf(p)))), 0.3)
    {
        Stop = new(60, 0),
        Tile = new Int3(2, 2, 48),
    };

    private static readonly Lazy<Task<Solved>> Undisturbed = new(Job.RunAsync);
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(0.2, 3, 9)]
    [InlineData(-1, 0, 0)]
    public async Task ASmallNodeTakesOnlyWhatFitsItsMemory(double share, int fewest, int most)
    {
        var world = JoinedBy(share < 0 ? 1000 : SimulatedFaultTests.MemoryFor(Job, share));

        var solved = world.Run(Job);

        (await Undisturbed.Value).AssertSameBits(solved);
        Assert.InRange(solved.Metrics.Tiles.Count(tile => tile.Node == 2), fewest, most);
        Assert.Equal(
            (2, 0, 0), (solved.Metrics.Nodes.Count, solved.Metrics.Recoveries, solved.Metrics.Cost.ScratchWritten));
    }

    [Fact]
    public void TheLossOfANodeWithoutTilesCostsNothing()
    {
        var world = JoinedBy(memory: 1000);
        world.After(20, () => world.Abandon(2));

        Assert.Equal(0, world.Run(Job with { Stop = new(150, 0) }).Metrics.Recoveries);
        Assert.Equal("Moved 0 of 32 tiles, and going on with 1 node.", world.Recorder.Notices[^1]);
    }

    [Fact]
    public async Task ANodeWhoseScratchSpaceIsUnusableIsLeftOut()
    {
        File.WriteAllText(folder["file"], "");
        var world = JoinedBy(long.MaxValue, scratch: folder["file/scratch"]);

        var solved = world.Run(Job);

        (await Undisturbed.Value).AssertSameBits(solved);
        Assert.Equal((1, 0), (solved.Metrics.Nodes.Count, solved.Metrics.Recoveries));
        Assert.Contains("goes on without the node at 2", Assert.Single(world.Recorder.Warnings));
    }

    [Fact]
    public async Task ANodeThatFailsAtItsWorkCostsOneRollback()
    {
        var world = JoinedBy(long.MaxValue);
        world.Lets = frame =>
        {
            if (frame.Route.From.Node == 2 && FaultSimulation.Carries<RoundDone>(frame))
                world.Scheduler.Receive(new LocalFrame(frame.Route, new Failure("its disk is full", IsRefusal: false)));
            return true;
        };

        var solved = world.Run(Job);

        (await Undisturbed.Value).AssertSameBits(solved);
        Assert.Equal(1, solved.Metrics.Recoveries);
        Assert.Contains("its disk is full", Assert.Single(world.Recorder.Warnings));
    }

    [Fact]
    public void WhereOthersSpillANodeWithoutADiskKeepsToItsMemory()
    {
        static NodeResources Node(int id, double share) => new(id, 1, SimulatedFaultTests.MemoryFor(Job, share), 0);
        NodeResources[] nodes = [Node(1, 0.3), Node(2, 0.2)];
        Dictionary<int, WorkerStatus> disks = new() { [1] = new(true, "a", "", 1 << 30), [2] = new(true, "b", "", 99) };

        var tiles = TilePlacement.Of(Job.Survey, Job.Need, nodes, disks);

        Assert.Null(new MemoryPlan(Job.Survey, Job.Need, tiles, nodes).ShortageOn(disks));
        Assert.InRange(tiles.Count(tile => tile.Node == 2), 3, 9);
    }

    [Fact]
    public async Task TilesLeaveASmallNodeWhenTheyGoOnInDouble()
    {
        var job = Job with { Precision = Precision.Auto, Stop = new(300, 1e-7) };
        var world = new FaultSimulation(1, nodes: 1) { NodeMemory = SimulatedFaultTests.MemoryFor(job, 0.3) };
        world.AddNode();
        world.NodeMemory = long.MaxValue;

        // The small node has no disk either.
        world.Lets = frame =>
        {
            if (frame.Route.From.Node != 1 || FaultSimulation.Read<WorkerStatus>(frame) is not { } status)
                return true;
            world.Scheduler.Receive((Packet)frame with { Bytes = (status with { FreeBytes = 0 }).Encode()[0] });
            return false;
        };

        var solved = world.Run(job);

        (await job.RunAsync()).AssertSameBits(solved);
        Assert.Equal((true, 0), (solved.Result.State.IsWidened, solved.Metrics.Recoveries));
        Assert.StartsWith("Moved", Assert.Single(world.Recorder.Notices));
    }

    private static FaultSimulation JoinedBy(long memory, string scratch = null)
    {
        var world = new FaultSimulation(1, nodes: 1);
        world.After(1, () =>
        {
            (world.NodeMemory, world.NodeScratch) = (memory, scratch);
            world.AddNode();
        });
        return world;
    }
}
