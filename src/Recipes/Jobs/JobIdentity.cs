using Tessera.Solvers.Algorithms;

namespace Tessera.Recipes.Jobs;

/// <summary>All that decides a job's bytes. Checkpoints hold it, and serve only a job that has the same.</summary>
/// <param name="Problem">The model and the method.</param>
/// <param name="Stop">The iteration cap and the tolerance.</param>
/// <param name="Input">The fingerprint of the voxels.</param>
/// <param name="Recipe">The recipe's name.</param>
/// <param name="IsLiteral">
/// Whether the job reads its files as <see cref="Imaging.Arrays.Reading.IsLiteral"/> says.
/// </param>
internal sealed record JobIdentity(Problem Problem, StopRule Stop, ulong Input, string Recipe, bool IsLiteral = false)
{
    /// <summary>
    /// The recipe's revision. A checkpoint of an earlier one gives only its image and its iteration. The first
    /// revision is 0, which is also what a checkpoint without this field has.
    /// </summary>
    public int RecipeRevision { get; init; }

    /// <summary>
    /// Whether α was chosen from the data. It is null if α comes from a checkpoint that does not record this. It does
    /// not decide the bytes, so two jobs may differ in it.
    /// </summary>
    public bool? IsAlphaAuto { get; init; }
}
