using Tessera.Node.Protocol;
using Tessera.Node.Resting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Tiles;

/// <summary>A tile's state and the halos that wait for it, in memory or at rest.</summary>
internal sealed class HostedTile(Residence residence, ScratchFile file) : Lodger, IDisposable
{
    private readonly Shelf shelf = new(file);
    private readonly List<Parcel> unopened = [];
    private (Blueprint Blueprint, Tiling Tiling, int Index)? origin;
    private Tile? tile;
    private Tally beforeRest = Tally.Zero;
    private bool stowsHalos;

    /// <summary>It is held while the tile is used, moved or freed.</summary>
    public Lock Gate { get; } = new();

    public Tile Tile => tile ?? throw new InvalidOperationException("The tile was not loaded.");

    /// <summary>0 unless it is in memory.</summary>
    public int Slots => tile is null ? 0 : tile.Grid.Count + 1;

    /// <summary>It takes the place of an earlier one.</summary>
    public void Take(Tile loaded, Blueprint blueprint)
    {
        tile?.Dispose();
        (tile, origin) = (loaded, (blueprint, loaded.Grid.Tiling, loaded.Grid.Index));
    }

    public Parcel Receive(Message halo)
    {
        var parcel = new Parcel(halo);
        lock (unopened)
        {
            if (stowsHalos)
                residence.Move(() => parcel.Stow(shelf));
            else
                unopened.Add(parcel);
        }

        return parcel;
    }

    public Stream Open(Parcel parcel)
    {
        lock (unopened)
            unopened.Remove(parcel);
        return parcel.Open();
    }

    /// <summary>The sums and the scratch traffic since the last call.</summary>
    public (Tally Tally, Effort Effort) TakeSums()
    {
        (Tally tally, beforeRest) = (beforeRest + Tile.TakeTally(), Tally.Zero);
        (long read, long written) = shelf.TakeTraffic();
        return (tally, default(Effort) with { ScratchRead = read, ScratchWritten = written });
    }

    public override void Rest()
    {
        Parcel[] parcels;
        lock (unopened)
        {
            (stowsHalos, parcels) = (true, [.. unopened]);
            unopened.Clear();
        }

        Array.ForEach(parcels, parcel => parcel.Stow(shelf));
        lock (Gate)
        {
            if (tile is null)
                return;
            beforeRest += tile.TakeTally();
            shelf.Rewind();
            tile.PutOn(shelf);
            tile.Dispose();
            tile = null;
        }
    }

    public override void Wake()
    {
        lock (unopened)
            stowsHalos = false;
        lock (Gate)
        {
            if (tile is not null || origin is not var (blueprint, tiling, index))
                return;
            shelf.Rewind();
            tile = new Tile(blueprint, tiling, index, shelf);
        }
    }

    public void Dispose()
    {
        lock (Gate)
        {
            tile?.Dispose();
            (tile, origin) = (null, null);
        }
    }
}
