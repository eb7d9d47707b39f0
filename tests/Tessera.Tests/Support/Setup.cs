using System.Collections.Concurrent;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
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
        Input.Size, Spacing, Manifold, Model.WithAlpha(Alpha), new MethodChoice(Solver, Step)
            .Configure(Manifold, Model.WithAlpha(Alpha)))
    {
        Precision = Precision,
    };

    public Job ToJob(MemoryImage output)
    {
        var tiling = Plan.Cut(Input.Size, Tile);
        var plan = Plan.Of(tiling, [.. Enumerable.Range(0, tiling.Count).Select(tile => TileSurvey.Of(Input, tiling[tile], fingerprints: true))]);
        return new Job(Problem, Stop, plan, Input, output);
    }

    public async Task<Solved> RunAsync()
    {
        var output = new MemoryImage(Input.Size);
        using var runtime = new EmbeddedRuntime(Threads, VectorBits);
        using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        return new Solved(output, await runtime.RunAsync(ToJob(output), new Recorder(), timeout.Token));
    }
}

internal sealed record Solved(MemoryImage Image, JobResult Result)
{
    public double Energy => Result.SolverState.History[^1].Energy;

    public void AssertSameBits(Solved other)
    {
        Assert.Equal(Image.Bits, other.Image.Bits);
        Assert.Equal(Result.SolverState.History.ToArray(), other.Result.SolverState.History.ToArray());
        Assert.Equal((Result.Unreached, Result.MeanMovement), (other.Result.Unreached, other.Result.MeanMovement));
    }
}

internal sealed class Recorder : IJobObserver
{
    public List<Measurement> Rounds { get; } = [];

    public List<string> Notices { get; } = [];

    public ConcurrentDictionary<string, double> Phases { get; } = [];

    public void RoundFinished(Measurement measurement) => Rounds.Add(measurement);

    public void Notice(string text) => Notices.Add(text);

    public void Advance(string phase, double share) => Phases[phase] = share;
}
