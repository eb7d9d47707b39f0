using System.Diagnostics;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Node.Clustering;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Coordinator;

/// <summary>What a job would take of each of its processes.</summary>
/// <param name="Memory">Bytes, for all its tiles to stay in memory.</param>
/// <param name="Scratch">Bytes on disk, with the memory that it is given.</param>
/// <param name="Seconds">From start to end; infinite if that memory is too little, and null if it is not known.</param>
internal readonly record struct Outlook(double Memory, double Scratch, double? Seconds);

/// <summary>A job's needs on any number of processes like this one, from a survey and from solving one block of its input.</summary>
internal sealed class Forecast
{
    private const int CoordinatesOfTrial = 150_000, MostTrialIterations = 1000;

    /// <summary>Surveying, loading, collecting and writing together take about this many plain surveys.</summary>
    private const double Surveys = 8;

    /// <summary>To start the runtime and choose α, and to form a cluster.</summary>
    private const double SecondsToStart = 1, SecondsToJoin = 3;

    /// <summary>The share of their time in which nodes compute, as `bench scaling` measures it.</summary>
    private const double Efficiency = 0.85;

    private static readonly TimeSpan LongestTrial = TimeSpan.FromSeconds(10);

    private readonly Plan plan;
    private readonly MemoryNeed need;
    private readonly double threadSecondsOfSurvey;
    private readonly (int Iterations, double SecondsPerUpdate)? trial;

    public Forecast(Request request, Crew crew, Plan plan, TimeSpan survey)
    {
        (Problem asked, StopRule stop) = request.Pose(crew.Files.Image);
        Arrangement arranged = request.Recipe.Arrange(asked, crew.Files.Image, crew.Cancellation);
        (this.plan, threadSecondsOfSurvey) = (plan, survey.TotalSeconds * crew.Site.Threads);
        need = new MemoryNeed(Solver.Build(arranged.Problem, VectorWidth.Best), plan.Census, crew.Files.Image.Files);
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(crew.Cancellation);
        patience.CancelAfter(LongestTrial);
        try
        {
            Problem problem = request.Settle(new Crew(crew.Files, crew.Site, crew.Observer, patience.Token), arranged, stop).Problem;
            Patch block = FullBlock(arranged.Lens.On(crew.Files.Image), CoordinatesOfTrial / problem.Manifold.Coordinates);
            trial = Time(problem, stop, block, patience.Token);
        }
        catch (Exception e) when (e is OperationCanceledException or JobFailedException && !crew.Cancellation.IsCancellationRequested)
        {
            trial = null;
        }
    }

    /// <summary>Those that the block took, or null if it could not be solved in a few seconds.</summary>
    public int? Iterations => trial?.Iterations;

    public Outlook On(Site site)
    {
        (Share Share, double Cost) OnNodes(long memory)
        {
            NodeOffer[] nodes = (site with { Memory = memory }).Expected;
            Int3 grid = plan.Tiling.GridSize;
            var costs = new TileCosts(need, grid, (double)plan.Census.Active / grid.Volume, nodes);
            Plan cut = plan.Recut(new Tiling(grid, costs.Choose(inCluster: site.Nodes is not null)));
            var quarters = new Quarters(cut, need, Placement.Of(cut, need, nodes), nodes);
            return (quarters.Shares.MaxBy(share => share.Bytes)!, costs.Of(cut.Tiling));
        }

        (Share roomy, (Share given, double cost)) = (OnNodes(long.MaxValue).Share, OnNodes(site.Memory));
        double threads = site.Threads * (site.Nodes * Efficiency ?? 1);
        double? seconds = (trial?.Iterations * trial?.SecondsPerUpdate * plan.Census.Active * cost + Surveys * threadSecondsOfSurvey) / threads
            + SecondsToStart + (site.Nodes is null ? 0 : SecondsToJoin);
        double memory = Math.Min(roomy.Overhead + roomy.Bytes, given.Rests ? double.MaxValue : given.Overhead + given.Bytes);
        return new Outlook(memory, given.ScratchBytes, double.IsFinite(cost) ? seconds : double.PositiveInfinity);
    }

    private static (int Iterations, double SecondsPerUpdate) Time(Problem problem, StopRule stop, Patch block, CancellationToken cancellation)
    {
        (int Iteration, long Time) first = default, last = default;
        void Watch(Course course)
        {
            // The first rounds compile the kernels.
            last = (course.Iteration, Stopwatch.GetTimestamp());
            first = first.Time == 0 || (first.Iteration < 8 && course.Stopped is null) ? last : first;
        }

        SmallSolve.Run(
            problem with { GridSize = block.Box.Size },
            stop with { Iterations = Math.Min(stop.Iterations, MostTrialIterations) },
            block with { Box = Box.Of(block.Box.Size) },
            cancellation,
            Watch);
        long updates = (last.Iteration - first.Iteration) * Census.Of(block.Kinds).Active;
        return (last.Iteration, Stopwatch.GetElapsedTime(first.Time, last.Time).TotalSeconds / Math.Max(1, updates));
    }

    /// <summary>The fullest of some blocks, or of more if those have no data.</summary>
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
