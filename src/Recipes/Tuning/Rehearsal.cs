using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Manifolds.Tensors;
using Tessera.Solvers.Models;
using Tessera.Solvers.Texture;
using Tessera.Solvers.Tiles;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// Takes one voxel through a job's kernels in the background, so that they are compiled by the time that the input is
/// read. It is worth it in single precision, where compiling can take longer than solving.
/// </summary>
/// <param name="startUp">
/// The runtime's own start. The steps run after it and one after another, so they take at most one core from the job.
/// </param>
internal sealed class Rehearsal(Task startUp)
{
    private Task last = startUp;

    public void Add(Problem problem)
    {
        if (problem.Precision != Precision.Double)
            Add(() => Run(problem, new Patch(Box.Of(Int3.One), [VoxelKind.Filled], [])));
    }

    /// <summary>
    /// Compiles the kernels for tensors, while a scan is still to be fitted and its problem is not known.
    /// </summary>
    public void AddForScan()
    {
        (var manifold, var model) = (new SpdSpec(3), Model.Default(1));
        Method method = new MethodChoice().Configure(manifold, model);
        var problem = new Problem(2 * Int3.One, Spacing.Even, manifold, model, method)
        {
            Precision = Precision.Single,
            Remeasurement = new Remeasurement(1, 1),
        };
        var voxel = new Patch(Box.Of(Int3.One), [VoxelKind.Known], [1, 0, 0, 1, 0, 1]);
        Add(() =>
        {
            Run(problem, voxel);
            Spectra.Of(Spectra.Raise(voxel.Points, [1]));
            Patch measured = voxel.With(Channel.Deviations, [1, 1]);
            new TextureFilter(1, TensorNoise.White(1, 1)).Apply(voxel.Box, voxel, measured);
        });
    }

    private static void Run(Problem problem, Patch voxel)
    {
        StageGraph graph = Solver.Build(problem, VectorWidth.Best);
        using var tile = new Tile(graph, new Tiling(Int3.One, Int3.One), 0, voxel);
        var step = new Step(1, 1);
        Pass[] round =
        [
            new(Routine.Measure), new(Routine.WarmUp, step), new(Routine.MeasureAndIterate, step), new(Routine.Finish),
            new(Routine.Summarise),
        ];
        RoundRunner.RunAlone(tile, graph, round);
        tile.TakeReduction();
        tile.Result();
    }

    private void Add(Action step) => last = last.ContinueWith(
        _ => step(), CancellationToken.None, TaskContinuationOptions.LongRunning, TaskScheduler.Default);
}
