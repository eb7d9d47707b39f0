using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// Takes one voxel through a problem's kernels in the background, so that they are compiled by the time that the input
/// is read. It is worth it in single precision, where compiling can take longer than solving.
/// </summary>
internal static class Rehearsal
{
    public static void Begin(Problem problem)
    {
        if (problem.Precision != Precision.Double)
            _ = Task.Factory.StartNew(() => Run(problem), TaskCreationOptions.LongRunning);
    }

    /// <summary>
    /// Compiles the kernels for tensors, while a scan is still to be fitted and its problem is not yet known.
    /// </summary>
    public static void BeginForTensors()
    {
        (var manifold, var model) = (new SpdSpec(3), Model.Default(1));
        Begin(new Problem(2 * Int3.One, Spacing.Even, manifold, model, new MethodChoice().Configure(manifold, model))
        {
            Precision = Precision.Single,
            Remeasurement = new Remeasurement(1, 1),
        });
    }

    private static void Run(Problem problem)
    {
        StageGraph graph = Solver.Build(problem, VectorWidth.Best);
        using var tile = new Tile(
            graph, new Tiling(Int3.One, Int3.One), 0, new Patch(Box.Of(Int3.One), [VoxelKind.Filled], []));
        var step = new Step(1, 1);
        Pass[] round =
        [
            new(Routine.Measure), new(Routine.WarmUp, step), new(Routine.MeasureAndIterate, step), new(Routine.Finish),
        ];
        RoundRunner.RunAlone(tile, graph, round);
        tile.TakeReduction();
        tile.Result();
    }
}
