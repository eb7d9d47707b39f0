using Tessera.Imaging;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>What a task works with, in whichever process it runs.</summary>
/// <param name="Files">The job's files.</param>
/// <param name="Threads">The most threads that this task may use.</param>
/// <param name="Cancellation">Signals that the task's result is no longer wanted.</param>
internal readonly record struct TaskContext(JobFiles Files, int Threads, CancellationToken Cancellation)
{
    public IRestorable Input => Files.Input;

    /// <summary>The bytes that the whole process may use.</summary>
    public long Memory => Input.Files[0].Context.Memory;
}

/// <summary>
/// The function of a map stage. It is run on each box of a tiling, in any process, and may read beyond its box. It and
/// its result travel as JSON, so both are listed in RecipeJson.
/// </summary>
internal abstract record MapTask
{
    /// <summary>The memory that one box takes, if that may limit how many run at once.</summary>
    public virtual long BytesPerBox => 0;

    public abstract object RunUntyped(Box box, TaskContext context);
}

/// <inheritdoc/>
internal abstract record MapTask<TResult> : MapTask where TResult : notnull
{
    public abstract TResult Run(Box box, TaskContext context);

    public sealed override object RunUntyped(Box box, TaskContext context) => Run(box, context);
}
