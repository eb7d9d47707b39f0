using System.Collections.Concurrent;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Tests.Support;

/// <summary>A job on an image in memory, with defaults that a test overrides as it needs.</summary>
internal sealed record Setup(MemoryImage Input, double Alpha, SolverKind? Solver = null)
{
    /// <summary>Those that take the default model.</summary>
    public static SolverKind[] Denoisers { get; } =
        [.. SolverKind.All.Where(solver => solver.Objection(new SpdSpec(3), Model.Default(1)) is null)];

    public Spacing Spacing { get; init; } = Spacing.Even;

    public StopRule Stop { get; init; } = new();

    public Int3 Tile { get; init; } = 64 * Int3.One;

    public int Threads { get; init; } = 1;

    public int VectorBits { get; init; } = VectorWidth.Best;

    public double? Step { get; init; }

    public Precision Precision { get; init; }

    public ManifoldSpec Manifold { get; init; } = new SpdSpec(3);

    /// <summary>Its α is replaced.</summary>
    public Model Model { get; init; } = Model.Default(0);

    public Problem Problem => new(
        Input.Size, Spacing, Manifold, Model.WithAlpha(Alpha), new MethodChoice(Solver?.Name, Step)
            .Configure(Manifold, Model.WithAlpha(Alpha)))
    {
        Precision = Precision,
    };

    public string Scratch { get; init; }

    public Survey Survey
    {
        get
        {
            var tiling = Survey.Cut(Input.Size, Tile);
            return Survey.Of(tiling,
                [.. Enumerable.Range(0, tiling.Count).Select(tile => BoxSurvey.Of(Input.Read(tiling[tile]), true))]);
        }
    }

    public MemoryNeed Need => new(Solvers.Algorithms.Solver.Build(Problem, 128), Survey.Census, []);

    /// <summary>Runs the iterate stage alone. <paramref name="share"/> gives the images to the workers.</summary>
    public Solved Iterate(Scheduler scheduler, Action<ITileFiles> share, CheckpointStore checkpoints = null)
    {
        var files = new Images(Input, new MemoryImage(Input.Size));
        var spec = new JobSpec(Operation.Denoise, new InputSpec("", new ImageOptions()), "") { Scratch = Scratch };
        scheduler.Opening = new OpenJob(spec, [], null, null);
        share(files);
        var stage = new IterateStage(new(Problem, Transform.None, Survey), Stop, () => new("", Transform.None, Tile))
        {
            Checkpoints = checkpoints,
        };
        return new Solved(files.Output, stage.Run(scheduler), scheduler.Metrics);
    }

    public Task<Solved> RunAsync() => Runtime.OnOwnThread(() =>
    {
        using var runtime = new LocalRuntime(Threads, vectorBits: VectorBits);
        using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        return runtime.Schedule(
            new Recorder(), job => Iterate(job, files => runtime.Own.Share(job.Job, files)), timeout.Token);
    });
}

internal sealed record Images(MemoryImage Input, MemoryImage Output) : ITileFiles
{
    public Patch Read(Transform transform, Box box) => Input.Read(box);

    public WriteSummary Write(OutputSpec output, Patch tile)
    {
        Output.Write(tile);
        return new WriteSummary(Staged: 0, IsDirect: false, Tissue: default);
    }
}

internal sealed record Solved(MemoryImage Image, Solution Result, JobMetrics Metrics)
{
    public double Energy => Result.State.History[^1].Energy;

    public void AssertSameBits(Solved other)
    {
        Assert.Equal(Image.Bits, other.Image.Bits);
        Assert.Equal(Result.State.History.ToArray(), other.Result.State.History.ToArray());
        Assert.Equal((Result.Unreached, Result.MeanMovement), (other.Result.Unreached, other.Result.MeanMovement));
    }
}

internal sealed class Recorder : IJobObserver
{
    public List<Measurement> Rounds { get; } = [];

    public List<string> Notices { get; } = [];

    public ConcurrentDictionary<string, double> Phases { get; } = [];

    public void RoundFinished(Measurement measurement) => Rounds.Add(measurement);

    public ConcurrentQueue<string> Warnings { get; } = [];

    public void Warn(string text) => Warnings.Enqueue(text);

    public void Notice(string text)
    {
        lock (Notices)
            Notices.Add(text);
    }

    public void Advance(string phase, double share) => Phases[phase] = share;
}
