using Akka.Actor;
using Akka.TestKit.Xunit2;
using Tessera.Node.Entities;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Actors;

/// <summary>The actor holds the first of two voxels. The test is the coordinator, and the tile of the second.</summary>
public sealed class TileActorTests : TestKit
{
    private static readonly Peer Left = new(0, 7), Right = new(1, 8);
    private static readonly double[] Identity = [1, 0, 0, 1, 0, 1];

    private static readonly Setup Job =
        new(MemoryImage.Of(new Int3(2, 1, 1), _ => Identity), 0.5, CyclicProximalPoint.Kind);
    private static readonly WriteTile Write = new(new OutputSpec("", Transform.None, Int3.One));

    private readonly Worker worker = new(new NodeResources(Left.Node, 1, long.MaxValue, 128));
    private readonly MemoryImage output = new(Job.Input.Size);
    private readonly Correspondent coordinator, neighbour;

    public TileActorTests()
        : base(Configuration.Defaults)
    {
        var (toCoordinator, toNeighbour) = (CreateTestProbe(), CreateTestProbe());
        var entity = EntityActor.PropsFor(
            worker, frame => (frame.Route.To == Right ? toNeighbour : toCoordinator).Ref.Tell(frame));
        var region = Sys.ActorOf(ActorProps.Of(() => new LocalRegion(entity)));
        coordinator = new Correspondent(new Route(1, 1, Peer.Scheduler, default), toCoordinator, region);
        neighbour = new Correspondent(new Route(1, 1, Right, default), toNeighbour, region);
        worker.Share(1, new Images(Job.Input, output));
        coordinator.Send(
            Peer.ExecutorOn(Left.Node), new OpenJob(new(Operation.Denoise, new("", new()), ""), [], null, null));
        coordinator.Expect<WorkerStatus>();
    }

    [Fact]
    public void ARoundSendsItsHaloAndWaitsForTheNeighbours()
    {
        Load();
        coordinator.Send(Left, Round(new Pass(Routine.Measure)));

        Assert.Equal(Identity, ChunkReader.Read(
            neighbour.Expect<HaloData>().Bytes, reader => Identity.Select(_ => reader.ReadDouble()).ToArray()));
        coordinator.ExpectNothing();

        neighbour.Send(Left, Halo([Math.Exp(3), 0, 0, 1, 0, 1]));
        Assert.Equal(0.5 * 3, coordinator.Expect<RoundDone>().Sums[Quantity.Energy], 1e-14);
    }

    [Fact]
    public void AHaloMayComeBeforeItsRound()
    {
        Load();
        neighbour.Send(Left, Halo([Math.Exp(4), 0, 0, 1, 0, 1]));
        coordinator.Send(Left, Round(new Pass(Routine.Iterate, new Step(1, 2))));
        coordinator.Expect<RoundDone>();

        coordinator.Send(Left, Write);
        coordinator.Expect<TileWritten>();

        // The edge moves it by λα = 1 towards the neighbour.
        Assert.Equal(Math.E, output.Points[0][0], 1e-14);
    }

    [Fact]
    public void WhatATileCannotDoIsReported()
    {
        coordinator.Send(Left, Write);
        Assert.Contains("not loaded", coordinator.Expect<Node.Protocol.Failure>().Text);
    }

    protected override void AfterAll()
    {
        base.AfterAll();
        worker.Dispose();
    }

    private static RunRound Round(Pass pass) => new([pass]);

    private static HaloData Halo(double[] point) =>
        new(ChunkWriter.Write(writer => Array.ForEach(point, writer.Write)));

    private void Load()
    {
        coordinator.Send(
            Left, new LoadTile(Job.Problem, Int3.One, new([Right], long.MaxValue, 2, 1, 0), Transform.None));
        coordinator.Expect<TileLoaded>();
    }
}
