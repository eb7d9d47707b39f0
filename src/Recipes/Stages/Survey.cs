using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>How many voxels there are of each kind.</summary>
internal readonly record struct Census(long Known, long Outside, long Damaged, long Filled)
{
    /// <summary>The known voxels that came damaged. They have a data term, but are reported as damaged.</summary>
    public long Mended { get; init; }

    public long Holes => Damaged + Filled;

    /// <summary>The voxels that take time and memory.</summary>
    public long Active => Known + Holes;

    public Census AsTheyCame => new(Known - Mended, Outside, Damaged + Mended, Filled);

    public static Census Of(ReadOnlySpan<VoxelKind> kinds) => new(
        kinds.Count(VoxelKind.Known),
        kinds.Count(VoxelKind.Outside),
        kinds.Count(VoxelKind.Damaged),
        kinds.Count(VoxelKind.Filled));

    public static Census operator +(Census a, Census b) =>
        new(a.Known + b.Known, a.Outside + b.Outside, a.Damaged + b.Damaged, a.Filled + b.Filled)
        {
            Mended = a.Mended + b.Mended,
        };
}

/// <summary>A tile that is not empty, and the number of its voxels that are not outside.</summary>
internal sealed record PlannedTile(int Index, long Voxels);

/// <summary>What the input holds in one box. The fields are those of a <see cref="Survey"/>.</summary>
internal sealed record BoxSurvey(Census Census, ulong Fingerprint, long[] Remarks)
{
    /// <summary>Whether the known voxels have weights, and one of them is above 0.</summary>
    public bool HasWeight { get; init; }

    /// <summary>Whether the known voxels differ. If they do not, smoothing may move none of them.</summary>
    public bool IsVaried { get; init; }

    public static BoxSurvey Of(Patch patch, bool fingerprints) => new(
        Census.Of(patch.Kinds) with { Mended = patch.Mended },
        fingerprints ? Jobs.Fingerprint.Of(patch, patch.Box) : 0,
        [])
    {
        HasWeight = Array.Exists(patch.Weights, weight => weight > 0),
        IsVaried = patch.Points is [_, ..] points && points.Length / patch.Kinds.Count(VoxelKind.Known) is var width
            && !points.AsSpan(width).SequenceEqual(points.AsSpan(..^width)),
    };
}

internal sealed record SurveyBox(Transform Transform, bool Fingerprints) : MapTask<BoxSurvey>
{
    public override BoxSurvey Run(Box box, TaskContext context) =>
        BoxSurvey.Of(Transform.Read(context.Files, box), Fingerprints) with { Remarks = context.Input.Remarks(box) };
}

/// <summary>What one pass over the input shows: which tiles hold data, and how much. Checkpoints hold it.</summary>
/// <param name="Tiling">How the grid is cut.</param>
/// <param name="Tiles">The tiles that are not empty.</param>
/// <param name="Census">The counts of the whole image.</param>
/// <param name="Fingerprint">A hash of the voxels that no tiling changes, or 0 if none was asked for.</param>
/// <param name="Remarks">The sums of <see cref="Imaging.IRestorable.Remarks"/> over all boxes.</param>
internal sealed record Survey(
    Tiling Tiling, IReadOnlyList<PlannedTile> Tiles, Census Census, ulong Fingerprint, long[] Remarks)
{
    /// <summary>A tile's slots and cells have 32-bit numbers, and its patch is one array.</summary>
    public const long LargestTile = 1 << 24;

    public const int MostTiles = 1 << 20;

    /// <summary>
    /// A hash of the options and the files' stamp, by which a resumed job knows that the survey still holds.
    /// </summary>
    public ulong InputKey { get; init; }

    public static Tiling Cut(Int3 grid, Int3 tileSize)
    {
        (var tiling, string setting) =
            (new Tiling(grid, Int3.Min(tileSize, grid)), Setting.Tile.Mention($"{tileSize}"));
        if (tiling.TileSize.Volume > LargestTile)
            throw new InputException($"{setting} holds more than {LargestTile} voxels. Use smaller tiles.");
        if (tiling.Layout.Volume > MostTiles)
            throw new InputException($"{setting} cuts the image into more than {MostTiles} tiles. Use larger ones.");
        return tiling;
    }

    public static Survey Of(Tiling tiling, IReadOnlyList<BoxSurvey> boxes) => new(
        tiling,
        [.. boxes.Select((box, tile) => new PlannedTile(tile, box.Census.Active)).Where(tile => tile.Voxels > 0)],
        boxes.Aggregate(default(Census), (sum, box) => sum + box.Census),
        boxes.Aggregate(0UL, (sum, box) => sum + box.Fingerprint),
        [.. boxes[0].Remarks.Select((_, i) => boxes.Sum(box => box.Remarks[i]))]);

    /// <summary>The start of the grid, along its longest axis, that holds about this share of the voxels.</summary>
    public Box FirstPart(double share)
    {
        const int mostSlabs = 1024;
        Int3 grid = Tiling.GridSize;
        int axis = Enumerable.Range(0, 3).MaxBy(one => grid[one]);
        Survey slabs = Recut(new Tiling(grid, grid.With(axis, (grid[axis] + mostSlabs - 1) / mostSlabs)));
        double left = share * slabs.Tiles.Sum(slab => slab.Voxels);
        return Box.Of(slabs.Tiling[slabs.Tiles.First(slab => (left -= slab.Voxels) <= 0).Index].End);
    }

    /// <summary>
    /// The survey for other tiles, without reading again. Each tile's voxels are taken to be spread evenly, so one of
    /// the new tiles may prove to be empty.
    /// </summary>
    public Survey Recut(Tiling tiling)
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

        IEnumerable<PlannedTile> tiles =
            voxels.Select((count, tile) => new PlannedTile(tile, (long)Math.Ceiling(count)));
        return this with { Tiling = tiling, Tiles = [.. tiles.Where(tile => tile.Voxels > 0)] };
    }
}
