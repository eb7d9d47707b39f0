using System.Globalization;
using System.Text.RegularExpressions;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class SimulatedFaultTests
{
    private static readonly MemoryImage Input = MemoryImage.Ragged(new Int3(5, 4, 3), new Random(1), Tensors.Draw);
    private static readonly Setup Plain = new(Input, 0.3) { Stop = new(25, 0), Tile = new Int3(3, 2, 3) };

    /// <summary>To replay one schedule, set TESSERA_FAULT_SEED to the seed that a failure names; for more, to FIRST-LAST.</summary>
    [Fact]
    public async Task EveryScheduleOfFaultsGivesTheSameBytes()
    {
        var replay = Environment.GetEnvironmentVariable("TESSERA_FAULT_SEED");
        var setups = Setup.Denoisers.Select(solver => Plain with { Solver = solver }).ToArray();
        var expected = await Task.WhenAll(setups.Select(setup => (setup with { Tile = Input.Size }).RunAsync()));
        (int recoveries, int resting, string failures) = (0, 0, "");
        List<string> unmet = ["does not answer", "cannot reach", "not admitted", "is leaving", "Moved", "is corrupt", "tried again", "is resumed"];
        foreach (int seed in replay is null ? Enumerable.Range(0, 240) : SeedsIn(replay))
        {
            var failure = Record.Exception(() =>
            {
                var (solved, _, told) = RunSchedule(setups[seed % setups.Length], seed);
                unmet.RemoveAll(text => told.Exists(notice => notice.Contains(text, StringComparison.Ordinal)));
                expected[seed % setups.Length].AssertSameBits(solved);
                recoveries += solved.Result.Ledger.Recoveries;
                resting += solved.Result.Ledger.Effort.ScratchRead > 0 ? 1 : 0;
            });
            failures += failure is null ? "" : $"TESSERA_FAULT_SEED={seed}: {failure}\n";
        }
        Assert.True(failures == "", failures);
        Assert.True(replay is not null || recoveries > 200, $"Only {recoveries} faults struck.");
        Assert.True(replay is not null || resting > 30, $"Tiles rested in only {resting} schedules.");
        Assert.True(replay is not null || unmet.Count == 0, $"No schedule led to: {string.Join(", ", unmet)}.");
    }

    [Fact]
    public void ASeedReplaysItsSchedule()
    {
        Assert.Equal(RunSchedule(Plain, 5).Trace, RunSchedule(Plain, 5).Trace);
        Assert.NotEqual(RunSchedule(Plain, 5).Trace, RunSchedule(Plain, 6).Trace);
    }

    [Fact]
    public void AFaultThatKeepsRecurringEndsTheJob()
    {
        var world = new Simulation(Plain.ToJob(new MemoryImage(Input.Size)), 1);
        world.Lets = frame => frame is not Packet { Kind: MessageKind.Halo };
        Assert.Contains("cannot get its messages through", Assert.Throws<JobFailedException>(() => world.Run(2)).Message);
        Assert.Equal(Driver.MostFruitlessRecoveries, world.Recorder.Notices.Count(notice => notice.Contains("Rolling back", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task NodesComeAndGoWithoutAnIterationBeingDoneTwice()
    {
        var setup = Plain with { Stop = new(400, 0), Tile = new Int3(2, 2, 3) };
        var output = new MemoryImage(Input.Size);
        var world = new Simulation(setup.ToJob(output), 1);
        world.After(1, world.AddNode);
        world.After(6, world.AskANodeToLeave);
        world.After(12, world.AskANodeToLeave);
        world.After(18, world.AddNode);

        var solved = new Solved(output, world.Run(1));

        (await setup.RunAsync()).AssertSameBits(solved);
        Assert.Equal(solved.Result.SolverState.History, world.Recorder.Rounds);
        Assert.Equal(["2 nodes.", "1 node.", "ends.", "1 node."], world.Recorder.Notices.Select(notice => Regex.Match(notice, @"(\d )?\w+\.$").Value));
        Assert.Equal([3], world.NodesWithTiles);
    }

    [Fact]
    public void TheLastNodeLeavesItsTilesToACheckpoint()
    {
        using var folder = new TempFolder();
        var job = (Plain with { Stop = new(400, 0) }).ToJob(new MemoryImage(Input.Size));
        using var store = Store(folder, job, 9999);
        var world = new Simulation(job with { Checkpoints = store }, 1);
        world.After(3, world.AskANodeToLeave);
        world.After(50, world.AddNode);

        var result = world.Run(1);

        Assert.Equal(result.SolverState.History, world.Recorder.Rounds);
        Assert.Contains(world.Recorder.Notices, notice => notice.Contains("Waiting for a node", StringComparison.Ordinal));
    }

    [Fact]
    public async Task SurvivorsThatAreTooSmallGoOnWithTilesAtRest()
    {
        var (output, setup) = (new MemoryImage(Input.Size), Plain with { Tile = new Int3(1, 2, 3) });
        var job = setup.ToJob(output);
        var world = new Simulation(job, 1) { NodeMemory = MemoryFor(job, share: 0.8) };
        world.After(1, world.AbandonANode);

        var solved = new Solved(output, world.Run(2));

        (await Plain.RunAsync()).AssertSameBits(solved);
        Assert.Equal(1, solved.Result.Ledger.Recoveries);
        Assert.True(solved.Result.Ledger.Effort.ScratchRead > 0);
    }

    internal static CheckpointStore Store(TempFolder folder, Job job, int interval, bool resume = false)
    {
        var store = CheckpointStore.Open(folder["ck"], interval, resume);
        store.Serve(new JobIdentity(job.Problem, job.Stop, job.Plan.Fingerprint), job.Plan, _ => { });
        return store;
    }

    /// <summary>With which one node has room for a share of the job's tiles, and at least for the largest.</summary>
    internal static long MemoryFor(Job job, double share)
    {
        var (need, node) = (job.NeedOf(Solver.Build(job.Problem, 128)), new NodeResources(0, 2, MemoryNeed.Process, 128));
        double[] bytes = [.. job.Plan.Tiles.Select(tile => need.Of(job.Plan.Tiling, tile).Bytes)];
        return need.Overhead(node, job.Plan.Tiling, bytes.Length) + (long)Math.Max(bytes.Max() + 1, share * bytes.Sum());
    }

    private static IEnumerable<int> SeedsIn(string range)
    {
        int[] ends = Array.ConvertAll(range.Split('-'), end => int.Parse(end, CultureInfo.InvariantCulture));
        return Enumerable.Range(ends[0], ends[^1] - ends[0] + 1);
    }

    [Fact]
    public async Task ATileThatIsLostOnArrivalIsMissed()
    {
        var output = new MemoryImage(Input.Size);
        var world = new Simulation(Plain.ToJob(output), seed: 1);
        (bool joined, bool struck) = (false, false);
        world.Lets = frame =>
        {
            if (frame is Packet { Kind: MessageKind.Halo } && !joined && (joined = true))
                world.After(0, world.AddNode);
            if (frame is Packet { Kind: MessageKind.Arrival, IsLast: true } && !struck && (struck = true))
                world.After(0, () => world.Restart(frame.Route.To));
            return true;
        };
        var solved = new Solved(output, world.Run(1));
        Assert.Equal(1, solved.Result.Ledger.Recoveries);
        (await Plain.RunAsync()).AssertSameBits(solved);
    }

    private static (Solved Solved, (double, long) Trace, List<string> Notices) RunSchedule(Setup setup, int seed)
    {
        using var schedule = new FaultSchedule(seed);
        try
        {
            return (schedule.Run(setup, new MemoryImage(Input.Size)), schedule.Trace, schedule.Notices);
        }
        catch (Exception failure) when (failure is JobFailedException or Xunit.Sdk.XunitException)
        {
            throw new JobFailedException(string.Join('\n', [failure.Message, .. schedule.Notices]), failure);
        }
    }
}
