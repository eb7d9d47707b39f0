using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Planning;

/// <summary>How many voxels there are of each kind.</summary>
internal readonly record struct Census(long Known, long Outside, long Damaged, long Filled)
{
    /// <summary>Known voxels that came damaged. They have a data term, and are reported as damaged.</summary>
    public long Mended { get; init; }

    public long Holes => Damaged + Filled;

    /// <summary>The voxels that take time and memory.</summary>
    public long Active => Known + Holes;

    public Census AsTheyCame => new(Known - Mended, Outside, Damaged + Mended, Filled);

    public static Census Of(ReadOnlySpan<VoxelKind> kinds) =>
        new(kinds.Count(VoxelKind.Known), kinds.Count(VoxelKind.Outside), kinds.Count(VoxelKind.Damaged), kinds.Count(VoxelKind.Filled));

    public static Census operator +(Census a, Census b) =>
        new(a.Known + b.Known, a.Outside + b.Outside, a.Damaged + b.Damaged, a.Filled + b.Filled)
        {
            Mended = a.Mended + b.Mended,
        };
}

/// <summary>A tile that is worth creating, and the number of its voxels that are not outside.</summary>
internal readonly record struct PlannedTile(int Index, long Voxels);

/// <summary>What the input holds in one tile's box.</summary>
internal sealed record TileSurvey(Census Census, ulong Fingerprint, long[] Remarks)
{
    public static TileSurvey Of(IImageSource input, Box box, bool fingerprints)
    {
        Patch patch = input.Read(box);
        return new(Census.Of(patch.Kinds) with { Mended = patch.Mended }, fingerprints ? Imaging.Sharing.Fingerprint.Of(patch, box) : 0, []);
    }
}

/// <summary>What one pass over the input shows: which tiles hold data, and how much. Checkpoints hold it.</summary>
/// <param name="Tiling">The cut.</param>
/// <param name="Tiles">Those that are not empty.</param>
/// <param name="Census">The whole image's.</param>
/// <param name="Fingerprint">A hash of the voxels that does not depend on the tiling, or 0 if it was not asked for.</param>
/// <param name="Remarks">The sums of the input's.</param>
internal sealed record Plan(Tiling Tiling, IReadOnlyList<PlannedTile> Tiles, Census Census, ulong Fingerprint, long[] Remarks)
{
    /// <summary>Slots and cells of a tile are 32-bit, and its patch is one array.</summary>
    public const long LargestTile = 1 << 24;

    public const int MostTiles = 1 << 20;

    /// <summary>Tells the files and options that were surveyed from others without reading them. 0 tells nothing.</summary>
    public ulong InputKey { get; init; }

    public static Tiling Cut(Int3 grid, Int3 tileSize)
    {
        var tiling = new Tiling(grid, Int3.Min(tileSize, grid));
        if (tiling.TileSize.Volume > LargestTile)
            throw new InputException($"--tile {tileSize} holds more than {LargestTile} voxels. Use smaller tiles.");
        if (tiling.Layout.Volume > MostTiles)
            throw new InputException($"--tile {tileSize} cuts the image into more than {MostTiles} tiles. Use larger ones.");
        return tiling;
    }

    public static Plan Of(Tiling tiling, IReadOnlyList<TileSurvey> surveys)
    {
        (Census census, ulong fingerprint, long[] remarks) = (default, 0, new long[surveys[0].Remarks.Length]);
        List<PlannedTile> tiles = [];
        for (int tile = 0; tile < surveys.Count; tile++)
        {
            TileSurvey survey = surveys[tile];
            (census, fingerprint) = (census + survey.Census, fingerprint + survey.Fingerprint);
            for (int i = 0; i < remarks.Length; i++)
                remarks[i] += survey.Remarks[i];
            if (survey.Census.Active > 0)
                tiles.Add(new PlannedTile(tile, survey.Census.Active));
        }

        return new Plan(tiling, tiles, census, fingerprint, remarks);
    }

    /// <summary>The start of the grid, along its longest axis, that holds about this share of the voxels.</summary>
    public Box FirstPart(double share)
    {
        const int mostSlabs = 1024;
        Int3 grid = Tiling.GridSize;
        int axis = Enumerable.Range(0, 3).MaxBy(one => grid[one]);
        Plan slabs = Recut(new Tiling(grid, grid.With(axis, (grid[axis] + mostSlabs - 1) / mostSlabs)));
        double left = share * slabs.Tiles.Sum(slab => slab.Voxels);
        return Box.Of(slabs.Tiling[slabs.Tiles.First(slab => (left -= slab.Voxels) <= 0).Index].End);
    }

    /// <summary>For other tiles, without reading. Each tile's voxels are taken to be spread evenly, so a new one may prove empty.</summary>
    public Plan Recut(Tiling tiling)
    {
        if (tiling == Tiling)
            return this;
        var voxels = new double[tiling.Count];
        foreach ((int index, long count) in Tiles)
        {
            Box box = Tiling[index];
            foreach (int tile in tiling.Overlapping(box))
                voxels[tile] += (double)count * tiling[tile].Intersect(box).Volume / box.Volume;
        }

        return this with
        {
            Tiling = tiling,
            Tiles = [.. voxels.Select((count, tile) => new PlannedTile(tile, (long)Math.Ceiling(count))).Where(tile => tile.Voxels > 0)],
        };
    }
}
