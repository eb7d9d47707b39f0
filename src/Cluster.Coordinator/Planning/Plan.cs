using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>How many voxels there are of each kind.</summary>
internal readonly record struct Census(long Known, long Outside, long Damaged, long Filled)
{
    public long Holes => Damaged + Filled;

    /// <summary>The voxels that take time and memory.</summary>
    public long Active => Known + Holes;

    public static Census Of(ReadOnlySpan<VoxelKind> kinds) =>
        new(kinds.Count(VoxelKind.Known), kinds.Count(VoxelKind.Outside), kinds.Count(VoxelKind.Damaged), kinds.Count(VoxelKind.Filled));

    public static Census operator +(Census a, Census b) => new(a.Known + b.Known, a.Outside + b.Outside, a.Damaged + b.Damaged, a.Filled + b.Filled);
}

/// <summary>A tile that is worth creating, and the number of its voxels that are not outside.</summary>
internal readonly record struct PlannedTile(int Index, long Voxels);

/// <summary>What one pass over the input shows: which tiles hold data, and how much.</summary>
internal sealed record Plan(Tiling Tiling, IReadOnlyList<PlannedTile> Tiles, Census Census)
{
    /// <summary>Slots and cells of a tile are 32-bit, and its patch is one array.</summary>
    private const long LargestTile = 1 << 24;

    private const int MostTiles = 1 << 20;

    public static Plan Survey(IImageSource input, Int3 tileSize, int threads, CancellationToken cancellation)
    {
        var tiling = new Tiling(input.Size, Int3.Min(tileSize, input.Size));
        if (tiling.TileSize.Volume > LargestTile)
            throw new InputException($"--tile {tileSize} holds more than {LargestTile} voxels. Use smaller tiles.");
        if (tiling.Layout.Volume > MostTiles)
            throw new InputException($"--tile {tileSize} cuts the image into more than {MostTiles} tiles. Use larger ones.");
        var counts = new Census[tiling.Count];
        Workers.ForEach(counts.Length, threads, tile => counts[tile] = Census.Of(input.Read(tiling[tile]).Kinds), cancellation);
        return new Plan(
            tiling,
            [.. counts.Select((census, tile) => new PlannedTile(tile, census.Active)).Where(tile => tile.Voxels > 0)],
            counts.Aggregate((a, b) => a + b));
    }
}
