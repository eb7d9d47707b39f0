using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Simulation;

/// <summary>A moment of a simulated job: the time, and the processor seconds that have been spent until then.</summary>
internal readonly record struct Moment(double Seconds, double CoordinatorWork, double AllWork);

/// <summary>What a simulated job took.</summary>
/// <param name="Rounds">For each iteration that ended a round, when the job last got there.</param>
/// <param name="Seconds">The time from placing the tiles until their results were written.</param>
/// <param name="Energy">The energy at the end, which no placement and no fault may change.</param>
/// <param name="Nodes">The number of nodes that ended the job.</param>
internal sealed record ScaleResult(SortedList<int, Moment> Rounds, double Seconds, double Energy, int Nodes)
{
    /// <summary>What an iteration took on average, from the first round that ended at or after this one.</summary>
    public Moment PerIteration(int from = 0)
    {
        ((int first, Moment start), (int last, Moment end)) = (Rounds.First(one => one.Key >= from), Rounds.Last());
        return new(
            (end.Seconds - start.Seconds) / (last - first),
            (end.CoordinatorWork - start.CoordinatorWork) / (last - first),
            (end.AllWork - start.AllWork) / (last - first));
    }
}

/// <summary>
/// Solves total variation on tensors in single precision, on a simulated cluster of any size. Each tile really holds
/// one voxel, and is timed as a whole tile by a <see cref="MeasuredTiming"/>.
/// </summary>
internal sealed class ScaleSimulation : SimulatedCluster
{
    private readonly Hardware hardware;
    private readonly Tiling simulated;
    private readonly RoundClock clock;

    public ScaleSimulation(Costs costs, Hardware hardware, Tiling tiling, int nodes)
        : this(new RoundClock(new MeasuredTiming(costs, hardware, tiling)), nodes) =>
        (this.hardware, simulated) = (hardware, new Tiling(tiling.Layout.Size, Int3.One));

    private ScaleSimulation(RoundClock clock, int nodes)
        : base(clock.Timing, nodes, clock) => (this.clock, hardware) = (clock, null!);

    public CheckpointSpec? Checkpoints { get; init; }

    /// <summary>Has the action run once, just after the first round that reaches an iteration.</summary>
    public void At(int iteration, Action action) => clock.Due.Add((iteration, () => After(0, action)));

    public ScaleResult Solve(int iterations) => Run(() =>
    {
        (var manifold, var model, var stop) = (new SpdSpec(3), Model.Default(0.3), new StopRule(iterations, 0));
        var problem = new Problem(
            simulated.GridSize, Spacing.Even, manifold, model, new MethodChoice(null).Configure(manifold, model))
        {
            Precision = Precision.Single,
        };
        PlannedTile[] tiles = [.. Enumerable.Range(0, simulated.Count).Select(tile => new PlannedTile(tile, 1))];
        var survey = new Survey(simulated, tiles, new Census(tiles.Length, 0, 0, 0), 0, []);
        using CheckpointStore? store = Checkpoints is null ? null : CheckpointStore.Open(new LocalStore(), Checkpoints);
        store?.Serve(new JobIdentity(problem, stop, 0, "plain", false), survey, _ => { });
        Scheduler.Opening = new OpenJob(new(Operation.Denoise, new("", new ImageOptions()), ""), [], null, null);
        Share(new NoisyTensors());
        double start = clock.Now.Seconds;
        var spec = new IterateSpec(problem, Transform.None, survey);
        var output = new OutputSpec("", Transform.None, Int3.One);
        Solution solution = new IterateStage(spec, stop, () => output) { Checkpoints = store }.Run(Scheduler);
        return new ScaleResult(
            clock.Rounds, clock.Now.Seconds - start, solution.State.History[^1].Energy, Scheduler.Metrics.Nodes.Count);
    });

    protected override NodeResources ResourcesOf(int node) =>
        new(node, hardware.Threads, long.MaxValue, VectorWidth.Best);

    private sealed class RoundClock(MeasuredTiming timing) : IJobObserver
    {
        public MeasuredTiming Timing => timing;

        public SortedList<int, Moment> Rounds { get; } = [];

        public List<(int Iteration, Action Action)> Due { get; } = [];

        public Moment Now => new(timing.CoordinatorSeconds, timing.CoordinatorWork, timing.AllWork);

        public void RoundFinished(Measurement measurement)
        {
            Rounds[measurement.Iteration] = Now;
            Due.FindAll(one => one.Iteration <= measurement.Iteration).ForEach(one => one.Action());
            Due.RemoveAll(one => one.Iteration <= measurement.Iteration);
        }

        public void Warn(string text) => throw new InvalidOperationException(text);
    }

    /// <summary>Diagonal tensors that depend on their position alone. The results are dropped.</summary>
    private sealed class NoisyTensors : ITileFiles
    {
        public Patch Read(Transform transform, Box box)
        {
            List<double> points = [];
            foreach (Int3 position in box)
            {
                var random = new VoxelRandom(1, position);
                points.AddRange(1 + random.Uniform(), 0, 0, 1 + random.Uniform(), 0, 1 + random.Uniform());
            }

            return new Patch(box, [.. Enumerable.Repeat(VoxelKind.Known, (int)box.Volume)], [.. points]);
        }

        public WriteSummary Write(OutputSpec output, Patch tile) => new(Staged: 0, IsDirect: false, Tissue: default);
    }
}
