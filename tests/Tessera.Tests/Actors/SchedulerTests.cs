using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Clusters;
using Tessera.Tests.Support;

namespace Tessera.Tests.Actors;

/// <summary>Only the last of three tiles holds data, and the test reads what the scheduler asks of it.</summary>
public sealed class SchedulerTests
{
    private static readonly Setup Job = new(
        MemoryImage.Of(new Int3(3, 1, 1), p => p.X == 2 ? [1, 0, 0, 1, 0, 1] : null), 0.5, CyclicProximalPoint.Kind)
    {
        Tile = Int3.One,
        Stop = new(3, 0),
        Step = 2,
    };

    [Fact]
    public void ItGrantsRoundsWithFallingStepsUpToTheCapAndHasTheResultWritten()
    {
        List<Pass[]> rounds = [];
        var world = new FaultSimulation(seed: 1, nodes: 1);
        world.Lets = frame =>
        {
            Assert.False(frame.Route.To.IsTile || frame.Route.From.IsTile);
            if (FaultSimulation.Read<AssignTiles>(frame) is { } assigned)
                Assert.Equal(2, Assert.Single(assigned.Tiles).Address.Tile);
            if (FaultSimulation.Read<RunRound>(frame) is { } round)
                rounds.Add(round.Passes);
            return true;
        };

        var solved = world.Run(Job);

        Assert.Equal(3, rounds.Count);
        Assert.Equal([Routine.Start, Routine.Measure], rounds[0].Select(pass => pass.Routine));
        Assert.Equal(
            [2, 2 * Math.Pow(2, -0.95), 2 * Math.Pow(3, -0.95)], rounds[1][..^1].Select(pass => pass.Step.Size));
        Assert.Equal([Routine.Finish, Routine.Summarise], rounds[2].Select(pass => pass.Routine));
        Assert.Equal((1, StopReason.IterationCap), (solved.Metrics.PerNode[1].Tiles, solved.Result.State.Stopped));
        Assert.Equal(Job.Input.Points[2], solved.Image.Points[2]);
    }

    [Fact]
    public void AFailingTileEndsTheJobWithItsCause()
    {
        var world = new FaultSimulation(seed: 1, nodes: 1);
        world.Lets = frame =>
        {
            if (!FaultSimulation.Carries<TilesLoaded>(frame))
                return true;
            var failure = new Failure("out of memory", IsRefusal: false);
            world.Scheduler.Receive(new LocalFrame(frame.Route, failure));
            return false;
        };

        Assert.Contains("out of memory", Assert.Throws<JobFailedException>(() => world.Run(Job)).Message);
    }
}
