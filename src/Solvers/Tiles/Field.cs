namespace Tessera.Solvers.Tiles;

internal enum Lifetime
{
    /// <summary>It can be had from the input, or is rewritten before it is read in each round.</summary>
    Derived,

    /// <summary>It carries over from one round to the next, so a checkpoint needs it.</summary>
    State,

    /// <summary>It serves <see cref="Routine.Finish"/> alone, and takes the room of the solver's own state.</summary>
    Finish,
}

/// <summary>A declared quantity with some numbers per voxel, such as the image itself.</summary>
/// <param name="Id">Its place among the declarations.</param>
/// <param name="Initial">What every voxel starts with, and absent voxels keep.</param>
/// <param name="Lifetime">How long its values matter.</param>
internal sealed record Field(int Id, IReadOnlyList<double> Initial, Lifetime Lifetime)
{
    public int Rows => Initial.Count;
}
