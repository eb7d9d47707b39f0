using System.Globalization;
using System.Text.RegularExpressions;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Diffusion;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class SimulatedFaultTests : IDisposable
{
    private static readonly MemoryImage Input = MemoryImage.Ragged(new Int3(5, 4, 3), new Random(1), Tensors.Draw);
    private static readonly Setup Plain = new(Input, 0.3) { Stop = new(25, 0), Tile = new Int3(3, 2, 3) };
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    /// <summary>To replay one schedule, set TESSERA_FAULT_SEED to the seed that a failure names; for more, to FIRST-LAST.</summary>
    [Fact]
    public async Task EveryScheduleOfFaultsGivesTheSameBytes()
    {
        var replay = Environment.GetEnvironmentVariable("TESSERA_FAULT_SEED");
        var jobs = await JobsAsync();
        var expected = Array.ConvertAll(jobs, Undisturbed);
        Assert.Equal(["dti", "dti", "insar"], expected[^3..].Select(job => job.Result.Plan.Recipe.Name));
        Assert.All(
            expected[^3..], job => Assert.True(job.Result.Plan.Spec.ChoosesAlpha && job.Result.State.HasConverged));
        Assert.All(
            expected[^3..^1], job => Assert.Equal(Precision.Single, job.Result.Problem.At(job.Result.State).Precision));
        (int recoveries, int spilling, string failures) = (0, 0, "");
        List<string> unmet = ["does not answer", "cannot reach", "not admitted", "is leaving", "Moved", "is corrupt", "tried again", "is resumed"];
        foreach (int seed in replay is null ? Enumerable.Range(0, 240) : SeedsIn(replay))
        {
            var failure = Record.Exception(() =>
            {
                using var schedule = new FaultSchedule(seed);
                var (alone, files) = expected[seed % jobs.Length];
                var (solved, written) = RunSchedule(schedule, jobs[seed % jobs.Length], alone);
                unmet.RemoveAll(
                    text => schedule.Notices.Exists(notice => notice.Contains(text, StringComparison.Ordinal)));
                Assert.Equal(files, written);
                Assert.Equal(alone.State.History.ToArray(), solved.State.History.ToArray());
                Assert.Equal(alone.Counts, solved.Counts);
                recoveries += solved.Metrics.Recoveries;
                spilling += solved.Metrics.Cost.ScratchRead > 0 ? 1 : 0;
            });
            failures += failure is null ? "" : $"TESSERA_FAULT_SEED={seed}: {failure}\n";
        }
        Assert.True(failures == "", failures);
        Assert.True(replay is not null || recoveries > 200, $"Only {recoveries} faults struck.");
        Assert.True(replay is not null || spilling > 30, $"Tiles spilled in only {spilling} schedules.");
        Assert.True(replay is not null || unmet.Count == 0, $"No schedule led to: {string.Join(", ", unmet)}.");
    }

    [Fact]
    public async Task ASeedReplaysItsSchedule()
    {
        var job = (await JobsAsync())[0];
        (double, long) Trace(int seed)
        {
            using var schedule = new FaultSchedule(seed);
            RunSchedule(schedule, job, Undisturbed(job).Result);
            return schedule.Trace;
        }

        Assert.Equal(Trace(5), Trace(5));
        Assert.NotEqual(Trace(5), Trace(6));
    }

    [Fact]
    public void AFaultThatKeepsRecurringEndsTheJob()
    {
        var world = new FaultSimulation(1, nodes: 2);
        world.Lets = frame => !FaultSimulation.Carries<HaloData>(frame);
        Assert.Contains(
            "cannot get its messages through", Assert.Throws<JobFailedException>(() => world.Run(Plain)).Message);
        Assert.Equal(Scheduler.MostFruitlessRecoveries,
            world.Recorder.Notices.Count(notice => notice.Contains("Rolling back", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task NodesComeAndGoWithoutAnIterationBeingDoneTwice()
    {
        var setup = Plain with { Stop = new(800, 0), Tile = new Int3(2, 2, 3) };
        var world = new FaultSimulation(1, nodes: 1);
        world.After(1, world.AddNode);
        world.After(10, world.AskANodeToLeave);
        world.After(20, world.AskANodeToLeave);
        world.After(30, world.AddNode);

        var solved = world.Run(setup);

        (await setup.RunAsync()).AssertSameBits(solved);
        Assert.Equal(solved.Result.State.History, world.Recorder.Rounds);
        Assert.Equal(["2 nodes.", "1 node.", "ends.", "1 node."], world.Recorder.Notices.Select(notice => Regex.Match(notice, @"(\d )?\w+\.$").Value));
        Assert.Equal([3], solved.Metrics.Tiles.Select(tile => tile.Node).Distinct());
    }

    [Fact]
    public void TheLastNodeLeavesItsTilesToACheckpoint()
    {
        var setup = Plain with { Stop = new(400, 0) };
        using var store = Store(folder, setup, 9999);
        var world = new FaultSimulation(1, nodes: 1);
        world.After(3, world.AskANodeToLeave);
        world.After(50, world.AddNode);

        var solved = world.Run(setup, store);

        Assert.Equal(solved.Result.State.History, world.Recorder.Rounds);
        Assert.Contains(world.Recorder.Notices, notice => notice.Contains("Waiting for a node", StringComparison.Ordinal));
    }

    [Fact]
    public async Task SurvivorsThatAreTooSmallGoOnWithSpilledTiles()
    {
        var setup = Plain with { Tile = new Int3(1, 2, 3) };
        var world = new FaultSimulation(1, nodes: 2) { NodeMemory = MemoryFor(setup, share: 0.8) };
        world.After(1, world.AbandonANode);

        var solved = world.Run(setup);

        (await Plain.RunAsync()).AssertSameBits(solved);
        Assert.Equal(1, solved.Metrics.Recoveries);
        Assert.True(solved.Metrics.Cost.ScratchRead > 0);
    }

    internal static CheckpointStore Store(TempFolder folder, Setup job, int interval)
    {
        var store = CheckpointStore.Open(new LocalStore(), new CheckpointSpec(folder["ck"], interval, Resume: false));
        store.Serve(
            new JobIdentity(job.Problem, job.Stop, job.Survey.Fingerprint, "plain", false), job.Survey, _ => { });
        return store;
    }

    internal static JobSpec WritingTo(string folder, JobSpec job) => job with
    {
        Target = Path.Combine(folder, job.Target),
        Beside = new(Maps: job.Beside.Maps is { } prefix ? Path.Combine(folder, prefix) : null),
    };

    internal static long MemoryFor(Setup job, double share) => MemoryFor(job.Survey, job.Need, share);

    /// <summary>
    /// The memory with which one node has room for a share of the tiles, and at least for the largest.
    /// </summary>
    internal static long MemoryFor(Survey survey, MemoryNeed need, double share)
    {
        double[] bytes = [.. survey.Tiles.Select(tile => need.Of(survey.Tiling, tile).Bytes)];
        long tiles = (long)Math.Max(bytes.Max() + 1, share * bytes.Sum());

        // The overhead grows with the memory, of which open files may take a small part.
        return Enumerable.Range(0, 30).Aggregate(
            MemoryNeed.Process, (memory, _) =>
                need.Overhead(new(0, 2, memory, 128), survey.Tiling, bytes.Length) + tiles);
    }

    private static IEnumerable<int> SeedsIn(string range)
    {
        int[] ends = Array.ConvertAll(range.Split('-'), end => int.Parse(end, CultureInfo.InvariantCulture));
        return Enumerable.Range(ends[0], ends[^1] - ends[0] + 1);
    }

    [Fact]
    public async Task ATileThatIsLostOnArrivalIsMissed()
    {
        var (world, setup) = (new FaultSimulation(seed: 1, nodes: 2), Plain with { Tile = new Int3(2, 2, 3) });
        (bool joined, bool struck) = (false, false);
        world.Lets = frame =>
        {
            if (FaultSimulation.Carries<HaloData>(frame) && !joined && (joined = true))
                world.After(0, world.AddNode);
            if (FaultSimulation.Carries<TileState>(frame) && !struck && (struck = true))
                world.After(0, () => world.Restart(frame.Route));
            return true;
        };
        var solved = world.Run(setup);
        Assert.Equal(1, solved.Metrics.Recoveries);
        (await Plain.RunAsync()).AssertSameBits(solved);
    }

    private static (JobResult, string[]) RunSchedule(FaultSchedule schedule, JobSpec job, JobResult undisturbed)
    {
        try
        {
            return schedule.Run(job, undisturbed);
        }
        catch (Exception failure) when (failure is JobFailedException or Xunit.Sdk.XunitException)
        {
            throw new JobFailedException(string.Join('\n', [failure.Message, .. schedule.Notices]), failure);
        }
    }

    private static (JobResult Result, string[] Files) Undisturbed(JobSpec job)
    {
        using var results = new TempFolder();
        using var runtime = new LocalRuntime(threads: 1);
        return (runtime.Run(WritingTo(results.Root, job), new Recorder(), default), Files.ContentOf(results.Root));
    }

    /// <summary>Each denoiser in double precision, and then three jobs with all defaults, whose α is chosen.</summary>
    private async Task<JobSpec[]> JobsAsync()
    {
        double[] damaged = [1, 0, 0, -1, 0, 1];
        string ragged = folder.Save("ragged.npy", [5, 4, 3, 3, 3], Input.Points.Zip(Input.Kinds).SelectMany(voxel =>
            Tensors.ToMatrix(
                voxel.First ?? (voxel.Second == VoxelKind.Damaged ? damaged : new double[6])).ToRowMajorArray()));
        (await Command.RunAsync("synth", "dti", folder["dti.nii"], "--size", "9x8x7")).Succeeded();
        (await Command.RunAsync("synth", "insar", folder["phase.int"], "--size", "12x10")).Succeeded();
        string signals = new TestScan(size: new Int3(6, 4, 4)).Save(folder);
        var scan = new InputSpec(signals, new()) { Scan = new(new GradientFiles()) };
        var tensors = new InputSpec(ragged, new() { Manifold = "spd" });
        var phases = new InputSpec(folder["phase.int"], new() { Manifold = "circle" });
        return
        [
            .. Setup.Denoisers.Select(solver => new JobSpec(Operation.Denoise, tensors, "out.npy")
            {
                Recipe = "plain",
                Regularizer = new(null, 0.3),
                ChoosesAlpha = false,
                Method = new(solver.Name),
                Iterations = 25,
                Tolerance = 0,
                TileSize = Plain.Tile,
            }),
            new(Operation.Fit, scan, "out.nii") { TileSize = new Int3(3, 2, 4), Beside = new(Maps: "map") },
            new(Operation.Denoise, new(folder["dti.nii"], new()), "out.nii.gz") { TileSize = new Int3(5, 4, 7) },
            new(Operation.Denoise, phases, "out.int") { TileSize = new Int3(6, 5, 1) },
        ];
    }
}
