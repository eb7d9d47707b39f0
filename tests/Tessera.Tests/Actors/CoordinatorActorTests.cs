using Akka.TestKit.Xunit2;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Actors;

/// <summary>The test plays the only tile that holds data.</summary>
public sealed class CoordinatorActorTests : TestKit
{
    private readonly ComputePool pool = new(1);
    private readonly TileWork work;
    private readonly Task outcome;
    private readonly MemoryImage output = new(new Int3(3, 1, 1));
    private readonly Correspondent tile, clerk;

    public CoordinatorActorTests()
        : base(Configuration.Defaults)
    {
        var input = MemoryImage.Of(output.Size, p => p.X == 2 ? [1, 0, 0, 1, 0, 1] : null);
        var job =
            new Setup(input, 0.5, CyclicProximalPoint.Kind) { Tile = Int3.One, Stop = new(3, 0), Step = 2 }.ToJob(output);
        var region = CreateTestProbe();
        var engagement = new Engagement(new Recorder(), 1, TimeSpan.FromMinutes(1));
        var coordinator = Sys.ActorOf(ActorProps.Of(() => new CoordinatorActor(engagement, region, pool)));
        coordinator.Tell(new NodesChanged([new NodeResources(7, 1, long.MaxValue, 128)]), TestActor);
        outcome = engagement.RunAsync(coordinator, work = new TileWork(job, engagement.Observer), default);
        var first = region.ExpectMsg<Frame>(TimeSpan.FromSeconds(30));
        region.Ref.Tell(first, TestActor);
        clerk = new Correspondent(first.Route.Epoch, Peer.Clerk(0, 7), region, coordinator);
        clerk.Expect(MessageKind.Brief);
        clerk.Send(Peer.Coordinator, Message.Of(MessageKind.Reply, new Sight(false, "", "", 0).Write));
        tile = new Correspondent(first.Route.Epoch, new Peer(2, 7), region, coordinator);
    }

    [Fact]
    public async Task GrantsRoundsWithFallingStepsUpToTheCapAndCollects()
    {
        var input = tile.Expect(MessageKind.Load).Read(TileAssignment.Read).Input;
        Assert.Equal([VoxelKind.Outside, VoxelKind.Known], input.Kinds);
        tile.Send(Peer.Coordinator, Message.Of(MessageKind.Reply, writer =>
        {
            writer.Write(true);
            writer.Write(Fingerprint.Of(input, input.Box));
        }));

        Assert.Equal([Routine.Start, Routine.Measure], AnswerRound().Select(pass => pass.Routine));
        Assert.Equal([2, 2 * Math.Pow(2, -0.95), 2 * Math.Pow(3, -0.95)], AnswerRound()[..^1].Select(pass => pass.Step.Size));
        Assert.Equal([Routine.Finish, Routine.Summarise], AnswerRound().Select(pass => pass.Routine));

        tile.Expect(MessageKind.Collect);
        var result = new Patch(new Box(new Int3(2, 0, 0), output.Size), [VoxelKind.Known], [2, 0, 0, 2, 0, 2]);
        tile.Send(Peer.Coordinator, Message.Of(MessageKind.Reply, writer => writer.WritePatch(result)));
        clerk.Expect(MessageKind.Weigh);
        clerk.Send(Peer.Coordinator, Message.Of(MessageKind.Reply, writer => writer.Write(123L)));
        await outcome;
        Assert.Equal((1, 123), (work.Result.Ledger.Uses[7].Tiles, work.Result.Ledger.Uses[7].PeakBytes));
        Assert.Equal(StopReason.IterationCap, work.Result.SolverState.Stopped);
        Assert.Equal(result.Points, output.Points[2]);
    }

    [Fact]
    public async Task AFailingTileEndsTheJobWithItsCause()
    {
        tile.Expect(MessageKind.Load);
        tile.Send(Peer.Coordinator, Message.Of(MessageKind.Failure, writer => writer.Write("out of memory")));
        Assert.Contains("out of memory", (await Assert.ThrowsAsync<JobFailedException>(() => outcome)).Message);
    }

    protected override void AfterAll()
    {
        base.AfterAll();
        pool.Dispose();
    }

    private Pass[] AnswerRound()
    {
        var passes = tile.Expect(MessageKind.Round).Read(reader => reader.ReadArray<Pass>());
        tile.Send(Peer.Coordinator, Message.Of(MessageKind.Reply, new RoundReport(Reduction.Zero, default).Write));
        return passes;
    }
}
