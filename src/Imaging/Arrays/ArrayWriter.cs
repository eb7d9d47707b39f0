using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>An array file in the making. It appears on <see cref="Commit"/>; disposed without that, it leaves nothing.</summary>
internal abstract class ArrayWriter : IDisposable
{
    /// <summary>Null if one process must write it all.</summary>
    public virtual IPiecewise? Piecewise => null;

    /// <summary>Overwrites a box. Boxes may come in any order, and from several threads at once.</summary>
    /// <param name="box">A part of the grid.</param>
    /// <param name="samples">Those of all its voxels, ordered as in <see cref="ArrayFile"/>.</param>
    /// <param name="selected">One per voxel: those not selected keep their bytes. Empty selects all.</param>
    public abstract void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default);

    public abstract void Commit(CancellationToken cancellation = default);

    public abstract void Dispose();
}
