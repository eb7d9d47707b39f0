using System.Diagnostics.CodeAnalysis;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// What a sweep passes on to the voxels that it has not reached yet. Nothing is left in it afterwards,
/// so it belongs to the thread, and serves one tile after another.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It lives as long as its graph, which the collector ends.")]
internal sealed class Inbox(int rows, bool isSingle)
{
    private Planes? planes;

    public Planes Planes => planes ?? throw new InvalidOperationException("The inbox was not opened.");

    /// <summary>Zeros for each slot of the tile.</summary>
    public void Open(Tile tile)
    {
        if (planes?.TryReuse(tile.Grid.Count) == true)
            return;
        planes?.Dispose();
        planes = new Planes(new double[rows], tile.Grid.Count, isSingle);
    }
}
