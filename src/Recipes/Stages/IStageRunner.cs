using Tessera.Imaging;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>What an iterate stage solves.</summary>
/// <param name="Problem">The model and the method.</param>
/// <param name="Transform">How the tiles see the input.</param>
/// <param name="Survey">The survey of the input under that transform.</param>
internal sealed record IterateSpec(Problem Problem, Transform Transform, Survey Survey)
{
    /// <summary>If it is set, a map stage passes the solver's result through it on the way to the output.</summary>
    public ResultFilter? Filter { get; init; }

    /// <summary>If the values are diffusion tensors, the classes in which result and input are compared.</summary>
    public TissueClasses? Tissue { get; init; }
}

/// <summary>
/// A count that is given for the input and for the result. Its name is one word in lower case, which labels a line of
/// the summary and becomes a new field of the report.
/// </summary>
internal sealed record CountChange(string Name, long Before, long After);

/// <summary>
/// Runs the stages of a recipe, one after another. Each call returns when its stage is complete. The runner decides
/// where the work is done, shows its progress, repeats it after a fault, and throws if the job is cancelled.
/// </summary>
internal interface IStageRunner
{
    /// <summary>
    /// The input, for its size and kind. Its voxels are read by tasks, which may run on other machines.
    /// </summary>
    IRestorable Input { get; }

    /// <summary>The problem as the user has posed it.</summary>
    Problem Problem { get; }

    /// <summary>Whether all tasks and tiles run in this process, and so share its open files.</summary>
    bool IsLocal { get; }

    /// <summary>A map stage. It returns the task's result for each box, in the tiling's order.</summary>
    TResult[] Map<TResult>(string phase, Tiling boxes, MapTask<TResult> task) where TResult : notnull;

    /// <summary>A map stage of a single task, which takes no box. It suits work on a sample of a fixed size.</summary>
    TResult Once<TResult>(string phase, MapTask<TResult> task) where TResult : notnull =>
        Map(phase, new Tiling(Int3.One, Int3.One), task)[0];

    /// <summary>
    /// The map stage that cuts the grid into tiles and counts their voxels. It refuses an empty image.
    /// </summary>
    Survey Survey(Problem problem, Transform transform);

    /// <summary>Gives the problem its α: the user's, the checkpoint's, or else the one that the task chooses.</summary>
    Problem WithAlpha(Problem problem, MapTask<AlphaChoice> chooser) =>
        WithAlpha(problem, () => Once("choosing alpha", chooser));

    /// <summary>Gives the problem its α: the user's, the checkpoint's, or else the function's.</summary>
    Problem WithAlpha(Problem problem, Func<AlphaChoice> choose);

    /// <summary>
    /// An iterate stage. It runs rounds on tiles until the stop rule ends them, and stages the result.
    /// </summary>
    void Iterate(IterateSpec spec);

    /// <summary>
    /// The commit stage, which filters the last result, and makes it and its maps appear. It returns null if the
    /// result stays in memory.
    /// </summary>
    WrittenResult? Commit();

    void Warn(string text);

    void Report(CountChange change);
}
