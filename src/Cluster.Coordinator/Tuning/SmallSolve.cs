using Tessera.Coordinator.Rounds;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Tuning;

internal static class SmallSolve
{
    /// <summary>Far rougher than a real run: a risk is flat near its minimum.</summary>
    private static readonly StopRule Rough = new(Iterations: 200, Tolerance: 1e-3);

    /// <summary>On the input's grid, by the model's default method, whatever the problem names.</summary>
    public static double[] Roughly(Problem problem, Patch input, CancellationToken cancellation)
    {
        Method method = new MethodChoice().Configure(problem.Manifold, problem.Model);
        Precision precision = PrecisionRule.Choose(Precision.Auto, method, problem.Manifold, problem.Model, Rough);
        Problem trial = problem with { GridSize = input.Box.Size, Method = method, Precision = precision };
        return Run(trial, Rough, input, cancellation);
    }

    /// <summary>
    /// Takes an image through the usual rounds as one tile, on the calling thread. Returns the points of its known
    /// voxels.
    /// </summary>
    public static double[] Run(Problem problem, StopRule stop, Patch input, CancellationToken cancellation, Action<Course>? watch = null)
    {
        var schedule = new Schedule(problem, stop, input.HasHoles);
        Course course = schedule.Beginning;
        Blueprint blueprint = Solver.Build(problem, VectorWidth.Best);
        using var tile = new Tile(blueprint, new Tiling(problem.GridSize, problem.GridSize), 0, input);
        void Advance(Pass[] round) => RoundRunner.RunAlone(tile, blueprint, round);
        while (course.Stopped is null)
        {
            cancellation.ThrowIfCancellationRequested();
            Pass[] round = schedule.NextRound(course);
            Advance(round);
            course = schedule.After(course, round, tile.TakeTally());
            watch?.Invoke(course);
            if (course.IsWidened)
                return Run(problem.At(course), stop, input, cancellation, watch);
        }

        Advance([new Pass(Routine.Finish)]);
        return tile.Result(knownOnly: true).Points;
    }
}
