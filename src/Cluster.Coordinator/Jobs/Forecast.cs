using System.Diagnostics;
using Tessera.Coordinator.Planning;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Coordinator.Jobs;

/// <summary>Processes to plan for, each with these threads and this memory. Without nodes it is one process.</summary>
internal sealed record Deployment(int Threads, long Memory, int? Nodes = null)
{
    public NodeResources[] Processes =>
    [
        .. Enumerable.Range(0, Nodes ?? 1).Select(id => new NodeResources(
            id, MemoryLimit.ThreadsWithin(Memory, Threads, Nodes is not null), Memory, 0, Nodes is not null)),
    ];
}

/// <summary>What a job would take of each of its processes.</summary>
/// <param name="Memory">The bytes with which all its tiles stay in memory.</param>
/// <param name="Scratch">The bytes on disk, with the memory that it is given.</param>
/// <param name="Seconds">
/// The whole time. It is infinite if the memory is too little, and null if it is not known.
/// </param>
internal readonly record struct Estimate(double Memory, double Scratch, double? Seconds);

/// <summary>
/// Estimates a job's needs on processes like this one, from a survey and from solving one block of its input.
/// </summary>
internal sealed class Forecast
{
    private const int CoordinatesOfTrial = 150_000, MostTrialIterations = 1000;

    /// <summary>
    /// Surveying, loading, collecting and writing together take about as long as this many plain surveys.
    /// </summary>
    private const double Surveys = 8;

    /// <summary>The time to start the runtime and choose α, and the time to form a cluster.</summary>
    private const double SecondsToStart = 1, SecondsToJoin = 3;

    /// <summary>The share of their time in which nodes compute, as `bench scaling` measures it.</summary>
    private const double Efficiency = 0.9;

    private static readonly TimeSpan LongestTrial = TimeSpan.FromSeconds(10);

    private readonly Survey survey;
    private readonly MemoryNeed need;
    private readonly double threadSecondsOfSurvey;
    private readonly (int Iterations, double SecondsPerUpdate)? trial;

    /// <param name="job">An open job.</param>
    /// <param name="survey">A survey of its input in small blocks.</param>
    /// <param name="threadSecondsOfSurvey">The time that the survey took, times its threads.</param>
    /// <param name="limit">The job's cancellation, which is used here to end a trial that takes too long.</param>
    public Forecast(Execution job, Survey survey, double threadSecondsOfSurvey, CancellationTokenSource limit)
    {
        (this.survey, job.KnownSurvey, this.threadSecondsOfSurvey) = (survey, survey, threadSecondsOfSurvey);
        limit.CancelAfter(LongestTrial);
        try
        {
            (Problem problem, Recipes.Jobs.Transform transform, _) = job.Plan.Recipe.Prepare(job);
            Patch block = FullBlock(transform.On(job.Files), CoordinatesOfTrial / problem.Manifold.Coordinates);
            trial = Time(problem, job.Plan.Stop, block, limit.Token);
        }
        catch (Exception failure) when (failure is OperationCanceledException or JobFailedException)
        {
            trial = null;
        }

        need = new MemoryNeed(
            Solver.Build(job.Surveyed ?? job.Problem, VectorWidth.Best), survey.Census, job.Input.Files);
    }

    /// <summary>The iterations that the block took, or null if it could not be solved in a few seconds.</summary>
    public int? Iterations => trial?.Iterations;

    public Estimate On(Deployment deployment)
    {
        (NodeMemory Fullest, double Cost) With(long memory)
        {
            (NodeResources[] nodes, Int3 grid) =
                ((deployment with { Memory = memory }).Processes, survey.Tiling.GridSize);
            var sizing = new TileSizing(need, grid, (double)survey.Census.Active / grid.Volume, nodes);
            Survey cut = survey.Recut(new Tiling(grid, sizing.Choose(inCluster: deployment.Nodes is not null)));
            var plan = new MemoryPlan(cut, need, TilePlacement.Of(cut, need, nodes), nodes);
            return (plan.Nodes.MaxBy(node => node.Bytes)!, sizing.CostOf(cut.Tiling));
        }

        (NodeMemory roomy, (NodeMemory given, double cost)) = (With(long.MaxValue).Fullest, With(deployment.Memory));
        double? solving = trial?.Iterations * trial?.SecondsPerUpdate * survey.Census.Active * cost;
        double threads = deployment.Processes[0].Threads * (deployment.Nodes * Efficiency ?? 1);
        double? seconds = (solving + Surveys * threadSecondsOfSurvey) / threads
            + SecondsToStart + (deployment.Nodes is null ? 0 : SecondsToJoin);
        double memory = Math.Min(
            roomy.Overhead + roomy.Bytes, given.Spills ? double.MaxValue : given.Overhead + given.Bytes);
        return new Estimate(memory, given.ScratchBytes, double.IsFinite(cost) ? seconds : double.PositiveInfinity);
    }

    private static (int, double) Time(Problem problem, StopRule stop, Patch block, CancellationToken cancellation)
    {
        (int Iteration, long Time) first = default, last = default;
        SingleTile.Solve(
            problem,
            stop with { Iterations = Math.Min(stop.Iterations, MostTrialIterations) },
            block,
            state =>
            {
                // The first rounds compile the kernels, so they are not timed.
                cancellation.ThrowIfCancellationRequested();
                last = (state.Iteration, Stopwatch.GetTimestamp());
                first = first.Time == 0 || (first.Iteration < 8 && state.Stopped is null) ? last : first;
            });
        long updates = (last.Iteration - first.Iteration) * Census.Of(block.Kinds).Active;
        return (last.Iteration, Stopwatch.GetElapsedTime(first.Time, last.Time).TotalSeconds / Math.Max(1, updates));
    }

    /// <summary>Returns the fullest of some blocks, and looks at more of them if those have no data.</summary>
    private static Patch FullBlock(IImageSource image, int voxels)
    {
        const int Tried = 16;
        Patch? best = null;
        foreach ((int tried, Box box) in Tiling.OfAbout(image.Size, Math.Max(1, voxels)).Scattered().Index())
        {
            Patch block = image.Read(box);
            best = block.Points.Length > (best?.Points.Length ?? -1) ? block : best;
            if (tried >= Tried && best!.Points.Length > 0)
                break;
        }

        return best!;
    }
}
