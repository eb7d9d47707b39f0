using Akka.Actor;
using Akka.TestKit.Xunit2;
using Tessera.Node.Entities;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Actors;

/// <summary>A node's actors hold the first of two voxels. The test is the coordinator, and the second's node.</summary>
public sealed class TileActorTests : TestKit
{
    private static readonly Peer Left = new(0, 7), Right = new(1, 8), Node = Peer.ExecutorOn(Left.Node);
    private static readonly double[] Identity = [1, 0, 0, 1, 0, 1];

    private static readonly Setup Job =
        new(MemoryImage.Of(new Int3(2, 1, 1), _ => Identity), 0.5, CyclicProximalPoint.Kind);
    private static readonly WriteTiles Write = new(new OutputSpec("", Transform.None, Int3.One));

    private readonly Worker worker = new(new NodeResources(Left.Node, 1, long.MaxValue, 128));
    private readonly MemoryImage output = new(Job.Input.Size);
    private readonly Correspondent coordinator, neighbour;

    public TileActorTests()
        : base(Configuration.Defaults)
    {
        (var toCoordinator, var toNeighbour, IActorRef region) = (CreateTestProbe(), CreateTestProbe(), null);
        var entity = EntityActor.PropsFor(
            worker,
            frame => (frame is LocalFrame ? region : frame.Route.To.Node == Right.Node ? toNeighbour : toCoordinator)
                .Tell(frame),
            tick: TimeSpan.FromHours(1));
        region = Sys.ActorOf(ActorProps.Of(() => new LocalRegion(entity)));
        coordinator = new Correspondent(new Route(1, 1, Peer.Scheduler, default), toCoordinator, region);
        neighbour = new Correspondent(new Route(1, 1, Peer.ExecutorOn(Right.Node), default), toNeighbour, region);
        worker.Share(1, new Images(Job.Input, output));
        coordinator.Send(Node, new OpenJob(new(Operation.Denoise, new("", new()), ""), [], null, null));
        coordinator.Expect<WorkerStatus>();
        var topology = new Topology(new Tiling(Job.Input.Size, Int3.One), Int3.One, Root: -1);
        coordinator.Send(Node, new AssignTiles(topology, [new(Left, 2, 1, 0)], [Right], [], long.MaxValue, false));
        coordinator.Expect<Tessera.Node.Protocol.Done>();
    }

    [Fact]
    public void ARoundSendsItsHaloAndWaitsForTheNeighbours()
    {
        Load();
        coordinator.Send(Node, Round(new Pass(Routine.Measure)));

        List<OutgoingHalo> halos = [];
        HaloOutbox.Unpack(neighbour.Expect<HaloData>(), new BufferPool(), halos.Add);
        Assert.Equal((Left.Tile, Right.Tile), (Assert.Single(halos).From, halos[0].To));
        Assert.Equal(Identity.SelectMany(BitConverter.GetBytes), halos[0].Bytes);
        coordinator.ExpectNothing();

        SendHalo([Math.Exp(3), 0, 0, 1, 0, 1]);
        Assert.Equal(0.5 * 3, coordinator.Expect<RoundDone>().Sums[Quantity.Energy], 1e-14);
    }

    [Fact]
    public void AHaloMayComeBeforeItsRound()
    {
        Load();
        SendHalo([Math.Exp(4), 0, 0, 1, 0, 1]);
        coordinator.Send(Node, Round(new Pass(Routine.Iterate, new Step(1, 2))));
        coordinator.Expect<RoundDone>();

        coordinator.Send(Node, Write);
        coordinator.Expect<TilesWritten>();

        // The edge moves it by λα = 1 towards the neighbour.
        Assert.Equal(Math.E, output.Points[0][0], 1e-14);
    }

    [Fact]
    public void WhatATileCannotDoIsReported()
    {
        coordinator.Send(Node, Write);
        Assert.Contains("not loaded", coordinator.Expect<Tessera.Node.Protocol.Failure>().Text);
    }

    protected override void AfterAll()
    {
        base.AfterAll();
        worker.Dispose();
    }

    private static RunRound Round(Pass pass) => new([pass]);

    private void SendHalo(double[] point)
    {
        var outbox = new HaloOutbox(1, long.MaxValue, new BufferPool(), (_, data) => neighbour.Send(Node, data));
        outbox.BeginRound();
        outbox.Add(
            Left.Node, new(Right.Tile, Left.Tile, point.SelectMany(BitConverter.GetBytes).ToArray()), progress: 1);
        outbox.NoteProgress(0, 1, isUrgent: false);
    }

    private void Load()
    {
        coordinator.Send(Node, new LoadTiles(Job.Problem, Transform.None));
        coordinator.Expect<TilesLoaded>();
    }
}
