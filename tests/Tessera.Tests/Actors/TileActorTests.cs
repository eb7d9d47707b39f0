using Akka.Actor;
using Akka.TestKit.Xunit2;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Actors;

/// <summary>The actor holds the first of two voxels. The test is the coordinator, and the tile of the second.</summary>
public sealed class TileActorTests : TestKit
{
    private static readonly Peer Left = new(0, 0), Right = new(1, 0);
    private static readonly double[] Identity = [1, 0, 0, 1, 0, 1];

    private readonly ComputePool pool = new(1);
    private readonly Correspondent coordinator, neighbour;

    public TileActorTests()
        : base(Configuration.Defaults)
    {
        var (toCoordinator, toNeighbour) = (CreateTestProbe(), CreateTestProbe());
        var services = new TileServices(
            pool, new Desk(new Blueprints(128), 1), frame => (frame.Route.To == Right ? toNeighbour : toCoordinator).Ref.Tell(frame));
        var region = Sys.ActorOf(ActorProps.Of(() => new LocalRegion(services)));
        coordinator = new Correspondent(1, Peer.Coordinator, toCoordinator, region);
        neighbour = new Correspondent(1, Right, toNeighbour, region);
    }

    [Fact]
    public void ARoundSendsItsHaloAndWaitsForTheNeighbours()
    {
        Load();
        coordinator.Send(Left, Round(new Pass(Routine.Measure)));

        Assert.Equal(Identity, neighbour.Expect(MessageKind.Halo).Read(reader => Identity.Select(_ => reader.ReadDouble()).ToArray()));
        coordinator.ExpectNothing();

        neighbour.Send(Left, Halo([Math.Exp(3), 0, 0, 1, 0, 1]));
        Assert.Equal(0.5 * 3, coordinator.Expect(MessageKind.Reply).Read(RoundReport.Read).Reduction[Quantity.Energy], 1e-14);
    }

    [Fact]
    public void AHaloMayComeBeforeItsRound()
    {
        Load();
        neighbour.Send(Left, Halo([Math.Exp(4), 0, 0, 1, 0, 1]));
        coordinator.Send(Left, Round(new Pass(Routine.Iterate, new Step(1, 2))));
        coordinator.Expect(MessageKind.Reply);

        coordinator.Send(Left, Message.Empty(MessageKind.Collect));

        // The edge moves it by λα = 1 towards the neighbour.
        Assert.Equal(Math.E, coordinator.Expect(MessageKind.Reply).Read(Wire.ReadPatch).Points[0], 1e-14);
    }

    [Fact]
    public void WhatATileCannotDoIsReported()
    {
        coordinator.Send(Left, Message.Empty(MessageKind.Collect));
        Assert.Contains("not loaded", coordinator.Expect(MessageKind.Failure).Read(reader => reader.ReadString()));
    }

    protected override void AfterAll()
    {
        base.AfterAll();
        pool.Dispose();
    }

    private static Message Round(Pass pass) => Message.Of(MessageKind.Round, writer =>
    {
        writer.WriteArray<Pass>([pass]);
        writer.Write("");
    });

    private static Message Halo(double[] point) => Message.Of(MessageKind.Halo, writer => Array.ForEach(point, writer.Write));

    private void Load()
    {
        var setup = new Setup(MemoryImage.Of(new Int3(2, 1, 1), _ => Identity), 0.5, CyclicProximalPoint.Kind);
        var assignment = new TileAssignment(setup.Problem, setup.Precision, Int3.One, [Right], setup.Input.Read(Box.Of(setup.Input.Size)));
        coordinator.Send(Left, Message.Of(MessageKind.Load, assignment.Write));
        coordinator.Expect(MessageKind.Reply);
    }
}
