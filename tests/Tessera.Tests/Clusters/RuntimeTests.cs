using System.Net;
using Akka.Configuration;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Runtimes;
using Tessera.Node.Clustering;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>One runtime, and the jobs that it runs.</summary>
public sealed class RuntimeTests : IDisposable
{
    private readonly TestCluster cluster = new();

    public void Dispose() => cluster.Dispose();

    [Fact]
    public async Task APairOfNodesRunsTwoJobsAtOnceAndAThirdAfterOneOfThemHasFailed()
    {
        var folder = cluster.Folder;
        var input = new InputSpec(Command.Phantom, new());
        JobSpec Job(string name, double alpha) => new(Operation.Denoise, input, folder[$"{name}.nii"])
        {
            Regularizer = new(null, alpha),
            ChoosesAlpha = false,
            Iterations = 60,
            Tolerance = 0,
            TileSize = 16 * Int3.One,
            Checkpoints = new(folder[$"{name}-checkpoints"], 10, Resume: false),
        };
        Running[] nodes = [cluster.Node(), cluster.Node()];
        using var runtime =
            new ClusterRuntime(new Network(IPEndPoint.Parse(cluster.Address), null, Config.Empty, _ => { }), 2);
        using var limit = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        Task<JobResult> RunAsync(JobSpec job, Action afterFirstRound) =>
            Runtime.OnOwnThread(() => runtime.Run(job, new FirstRound(afterFirstRound), limit.Token));

        // Neither job passes its first round before the other has reached it. Then the second loses its storage.
        using var both = new Barrier(2);
        var first = RunAsync(Job("first", 0.1), () => both.SignalAndWait(limit.Token));
        var second = RunAsync(Job("second", 0.2), () =>
        {
            both.SignalAndWait(limit.Token);
            Directory.Move(folder["second-checkpoints"], folder["gone"]);
            File.WriteAllText(folder["second-checkpoints"], "");
        });
        Assert.Contains("could not be written", (await Assert.ThrowsAsync<JobFailedException>(() => second)).Message);
        JobResult[] results = [await first, await RunAsync(Job("third", 0.3), () => { })];

        // A node's id is that of its actor system, so equal ids show that none was restarted.
        Assert.Equal(
            results[0].Metrics.Nodes.Select(node => node.Id), results[1].Metrics.Nodes.Select(node => node.Id));
        Assert.All(nodes, node => Assert.Single(node.Log.Split('\n'), line => line.Contains("Waiting for a job")));
        Assert.False(File.Exists(folder["second.nii"]));
        using var alone = new LocalRuntime(threads: 1);
        foreach (var result in results)
        {
            Assert.Equal(
                (2, 0), (result.Metrics.Tiles.DistinctBy(tile => tile.Node).Count(), result.Metrics.Recoveries));
            alone.Run(Job("alone", result.Problem.Model.Alpha), new Recorder(), limit.Token);
            Assert.Equal(File.ReadAllBytes(folder["alone.nii"]), File.ReadAllBytes(result.Plan.Spec.Target));
        }
    }

    [Theory, InlineData(1), InlineData(3)]
    public void AMapStageRunsOnNoMoreThreadsThanItIsGiven(int threads)
    {
        using var runtime = new LocalRuntime(threads);
        var spec = new JobSpec(Operation.Denoise, new(Command.Phantom, new()), "");
        var (many, one) = runtime.Schedule(new Recorder(), scheduler =>
        {
            using var job = new Execution(spec, scheduler);
            job.Open(writes: false);
            return (job.Map("", new Tiling(8 * Int3.One, Int3.One), new CountThreads()),
                ((IStageRunner)job).Once("", new CountThreads()));
        }, default);

        Assert.InRange(many.DistinctBy(box => box.Thread).Count(), 1, threads);
        Assert.All(many, box => Assert.Equal(1, box.Allowed));
        Assert.Equal((threads, threads), (one.Allowed, one.OfFiles));
    }

    private sealed record CountThreads : MapTask<(int Thread, int Allowed, int OfFiles)>
    {
        public override (int, int, int) Run(Box box, TaskContext context) =>
            (Environment.CurrentManagedThreadId, context.Threads, context.Input.Files[0].Context.Threads);
    }

    private sealed class FirstRound(Action action) : IJobObserver
    {
        private int rounds;

        public void RoundFinished(Measurement measurement)
        {
            if (rounds++ == 0)
                action();
        }

        public void Warn(string text)
        {
        }
    }
}
