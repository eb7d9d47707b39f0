namespace Tessera.Solvers.Grids;

/// <summary>A grid cut into boxes of one size, numbered in raster order. The last along each axis may be smaller.</summary>
internal readonly record struct Tiling(Int3 GridSize, Int3 TileSize)
{
    /// <summary>One position per tile.</summary>
    public Box Layout => Box.Of((GridSize - Int3.One) / TileSize + Int3.One);

    public int Count => checked((int)Layout.Volume);

    public Box this[int tile]
    {
        get
        {
            Int3 start = Layout.PositionOf(tile) * TileSize;
            return new Box(start, start + Int3.Min(TileSize, GridSize - start));
        }
    }

    /// <summary>Halves the longest side until a tile has at most this many voxels.</summary>
    public static Tiling OfAbout(Int3 gridSize, long voxels)
    {
        Int3 size = gridSize;
        while (size.Volume > voxels)
        {
            int axis = size.X >= size.Y && size.X >= size.Z ? 0 : size.Y >= size.Z ? 1 : 2;
            size = size.With(axis, (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)size[axis]) / 2);
        }

        return new Tiling(gridSize, size);
    }

    /// <summary>Every tile once, in a fixed order that soon covers the whole grid: the multiples of a prime above any tile count.</summary>
    public IEnumerable<Box> Scattered()
    {
        for (long i = 0, count = Count; i < count; i++)
            yield return this[(int)((count / 2 + i * 2654435761) % count)];
    }

    /// <summary>The smallest box that holds these tiles, of which there must be one at least.</summary>
    public Box BoundsOf(IEnumerable<int> tiles)
    {
        Box? bounds = null;
        foreach (int tile in tiles)
            bounds = bounds?.Union(this[tile]) ?? this[tile];
        return bounds!.Value;
    }

    /// <summary>The tiles that share a voxel with the box, in ascending order.</summary>
    public List<int> Overlapping(Box box)
    {
        Box inside = box.Intersect(Box.Of(GridSize)), layout = Layout;
        var tiles = new List<int>();
        if (inside.Volume == 0)
            return tiles;
        foreach (Int3 place in new Box(inside.Start / TileSize, (inside.End - Int3.One) / TileSize + Int3.One))
            tiles.Add(layout.IndexOf(place));
        return tiles;
    }
}
