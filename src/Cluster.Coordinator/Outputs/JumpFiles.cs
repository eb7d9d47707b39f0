using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// The files of a result's edges and labels. They come from its points before those are rounded for the output.
/// </summary>
internal sealed class JumpFiles : IDisposable
{
    /// <summary>Beyond this, float32 skips whole numbers.</summary>
    private const int LargestSingle = 1 << 24;

    private readonly FileContext context;
    private readonly ComputedImage blank;
    private readonly ArrayWriter? edges, labels;

    private JumpFiles(ManifoldImage image, SidePaths paths, FileContext context, Func<string, Destination> at)
    {
        if (image.Size.Volume > Array.MaxLength)
        {
            throw new InputException(
                $"{Setting.Edges.Mention()} and {Setting.Labels.Mention()} take up to {Array.MaxLength:N0} voxels. " +
                "Leave them out.");
        }

        (this.context, blank) = (context, ComputedImage.OnGridOf(image.Array.File, image.GridRank, [], _ => []));
        edges = paths.Edges is null ? null : blank.CreateFile(at(paths.Edges));
        labels = paths.Labels is null ? null : (blank with { Info = InfoOfLabels(image) }).CreateFile(at(paths.Labels));
    }

    public static ArrayInfo InfoOfLabels(ManifoldImage image) =>
        ComputedImage.OnGridOf(image.Array.File, image.GridRank, [], _ => []).Info is var info
            && image.Size.Volume > LargestSingle
            ? info with { Type = new(NumberType.Float64) }
            : info;

    /// <summary>Returns null if neither file is asked for.</summary>
    public static JumpFiles? Reserve(JobPlan plan, FileContext context, Func<string, Destination> at)
    {
        (SidePaths paths, var jumps) = (plan.Spec.Beside, plan.Problem.Model.Regularizer.Jumps);
        if (paths.Edges is not null && jumps is null)
            throw new InputException(
                $"{Setting.Edges.Mention()} needs {Setting.Regularizer.Mention("potts")} or mumford-shah.");
        if (paths.Labels is not null && jumps is not { IsPiecewiseConstant: true })
            throw new InputException($"{Setting.Labels.Mention()} needs {Setting.Regularizer.Mention("potts")}.");
        return (paths.Edges ?? paths.Labels) is null
            ? null
            : new((ManifoldImage)plan.Input, paths, context, at);
    }

    public void Commit(StagedResult points, Solution solution)
    {
        (Problem problem, Survey survey, long found) = (solution.Spec.Problem, solution.Spec.Survey, 0);
        var map = new JumpMap(problem.GridSize, problem.Manifold, problem.Model.Regularizer.Jumps!.Height);
        foreach (PlannedTile tile in survey.Tiles)
        {
            Patch patch = points.Read(survey.Tiling[tile.Index]);
            found += Census.Of(patch.Kinds).Known;
            map.Write(patch);
        }

        StagedResult.CheckComplete(solution.Writes.Sum(write => write.StagedPoints), found, solution.Output.Target!);
        if (edges is not null)
            (blank with { Read = map.Jumps }).WriteTo(edges, context);
        if (labels is not null)
            (blank with { Read = map.Labels() }).WriteTo(labels, context);
    }

    public void Dispose()
    {
        edges?.Dispose();
        labels?.Dispose();
    }
}
