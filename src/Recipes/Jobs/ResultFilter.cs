using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>
/// A local step after solving, which turns the solver's result into the output box by box. It travels to the nodes.
/// </summary>
internal abstract record ResultFilter
{
    /// <summary>The filter's working memory for each voxel that it reads.</summary>
    public abstract int BytesPerVoxel { get; }

    /// <summary>The voxels of the grid that the result in a box depends on.</summary>
    public abstract Box Reach(Box box, Int3 grid);

    /// <summary>Returns the result in a box. A voxel's value must not depend on the box.</summary>
    /// <param name="box">The voxels to return.</param>
    /// <param name="solved">The solver's result in the box's reach.</param>
    /// <param name="input">The input there, as the tiles saw it.</param>
    public abstract Patch Apply(Box box, Patch solved, Patch input);
}
