using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// A small image that stands for a large one: a fixed choice of its blocks, in a row, with outside voxels between them.
/// </summary>
internal static class Sample
{
    /// <summary>The number of coordinates that the sample should have, over all its known voxels.</summary>
    private const int Budget = 30_000;

    private const int VoxelsPerBlock = 512;

    /// <summary>The search for blocks ends after this many, provided that it has found any data.</summary>
    private const int MostVisits = 2048;

    /// <summary>Correlated noise needs long lags to be measured, and has fewer independent values.</summary>
    private const int VoxelsPerLargeBlock = 4096, FewestLargeBlocks = 6;

    /// <summary>A block is skipped unless one in this many of its voxels lies outside the flat regions.</summary>
    private const int OneNoisyIn = 8;

    public static Patch Of(IImageSource image, int coordinates) => Of(
        image, coordinates, Voxels(coordinates), VoxelsPerBlock * (coordinates < 3 ? 2 : 1));

    public static Patch OfLargeBlocks(IImageSource image, int coordinates, int gap = 1) =>
        Of(image, coordinates, LargeVoxels(coordinates), VoxelsPerLargeBlock, gap);

    /// <summary>The number of known voxels that a sample should have.</summary>
    public static int Voxels(int coordinates) => Math.Max(Budget / coordinates, VoxelsPerBlock);

    public static int LargeVoxels(int coordinates) =>
        Math.Max(2 * Budget / coordinates, FewestLargeBlocks * VoxelsPerLargeBlock);

    public static int AxisCount(Int3 size) => (size.X > 1 ? 1 : 0) + (size.Y > 1 ? 1 : 0) + (size.Z > 1 ? 1 : 0);

    /// <summary>
    /// Lays the blocks in a row along the first axis that is longer than 1, so that raster order takes them one after
    /// another.
    /// </summary>
    private static Patch InARow(List<Patch> blocks, Tiling tiling, int gap)
    {
        int axis = tiling.GridSize.X > 1 ? 0 : tiling.GridSize.Y > 1 ? 1 : 2, pitch = tiling.TileSize[axis] + gap;
        var all = Box.Of(tiling.TileSize.With(axis, pitch * Math.Max(1, blocks.Count)));
        var kinds = new VoxelKind[all.Volume];
        for (int i = 0; i < blocks.Count; i++)
        {
            int voxel = 0;
            foreach (Int3 position in Box.Of(blocks[i].Box.Size).Shift(i * pitch * Int3.Unit(axis)))
                kinds[all.IndexOf(position)] = blocks[i].Kinds[voxel++];
        }

        return blocks.SelectMany(block => block.Channels.Keys).Distinct().Aggregate(
            new Patch(all, kinds, Join(blocks, block => block.Points)),
            (sample, channel) => sample.With(channel, Join(blocks, block => block[channel])));
    }

    private static Patch Of(IImageSource image, int coordinates, int wanted, int voxelsPerBlock, int gap = 1)
    {
        if (image.Size.Volume <= wanted)
            return image.Read(Box.Of(image.Size));
        var tiling = Tiling.OfAbout(image.Size, voxelsPerBlock);
        List<Patch> blocks = [], flatBlocks = [];
        int taken = 0, spare = 0, visits = 0;
        foreach (Box box in tiling.Scattered())
        {
            if (taken >= wanted || (taken + spare > 0 && visits++ >= MostVisits))
                break;
            SpentBuffers.ReclaimIfDue();
            Patch block = image.Read(box);
            int known = block.Points.Length / coordinates;
            if (known == 0)
                continue;

            // The points of a plain fit are only a start, so their flat regions say nothing about its signals.
            int flat = block.Signals.Length > 0 ? 0 : FlatRegions.Of(block, coordinates).AsSpan().Count(true);
            if (OneNoisyIn * (known - flat) >= known)
            {
                blocks.Add(block);
                taken += known;
            }
            else if (spare < wanted)
            {
                flatBlocks.Add(block);
                spare += known;
            }
        }

        return InARow(blocks.Count > 0 ? blocks : flatBlocks, tiling, gap);
    }

    private static double[] Join(List<Patch> blocks, Func<Patch, double[]> part)
    {
        List<double> joined = [];
        foreach (Patch block in blocks)
            joined.AddRange(part(block));
        return [.. joined];
    }
}
