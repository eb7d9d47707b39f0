using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Recipes.Tuning;

/// <summary>A small image as one tile, which the <see cref="RoundLoop"/> runs on the calling thread.</summary>
internal sealed class SingleTile(Patch input) : ITileSet, IDisposable
{
    /// <summary>This is far rougher than a real run, because a risk is flat near its minimum.</summary>
    private static readonly StopRule Rough = new(Iterations: 200, Tolerance: 1e-3);

    private (Tile Tile, StageGraph Graph)? loaded;

    /// <summary>Solves a trial for α by the model's default method, whatever the problem names.</summary>
    public static double[] SolveRoughly(Problem problem, Patch input, CancellationToken cancellation)
    {
        Method method = new MethodChoice().Configure(problem.Manifold, problem.Model);
        Precision precision = PrecisionRule.Choose(Precision.Auto, method, problem.Manifold, problem.Model, Rough);
        Problem trial = problem with { Method = method, Precision = precision };
        return Solve(trial, Rough, input, _ => cancellation.ThrowIfCancellationRequested());
    }

    /// <summary>Solves the problem on the input's grid, and returns the points of its known voxels.</summary>
    public static double[] Solve(Problem problem, StopRule stop, Patch input, Action<SolverState> afterRound)
    {
        Problem cut = problem with { GridSize = input.Box.Size, Periodic = Int3.Zero };
        var loop = new RoundLoop(cut, stop, input.HasHoles);
        using var tile = new SingleTile(input with { Box = Box.Of(input.Box.Size) });
        tile.Load(loop.Problem.At(loop.Beginning), keepsState: false);
        foreach (SolverState state in loop.Run(tile, loop.Beginning))
            afterRound(state);
        tile.Run([new Pass(Routine.Finish)]);
        return tile.loaded!.Value.Tile.Result(knownOnly: true).Points;
    }

    public void Load(Problem problem, bool keepsState)
    {
        StageGraph graph = Solver.Build(problem, VectorWidth.Best);
        var tile = new Tile(graph, new Tiling(problem.GridSize, problem.GridSize), 0, input);
        if (keepsState)
            tile.TakeStateOf(loaded!.Value.Tile);
        Dispose();
        loaded = (tile, graph);
    }

    public Reduction Run(Pass[] round)
    {
        (Tile tile, StageGraph graph) = loaded!.Value;
        RoundRunner.RunAlone(tile, graph, round);
        return tile.TakeReduction();
    }

    public void Dispose() => loaded?.Tile.Dispose();
}
