namespace Tessera.Solvers.Grids;

/// <summary>
/// The axes of a grid whose ends are neighbours. Along them, a position beyond the grid is a copy of the voxel that
/// lies a whole number of lengths away.
/// </summary>
/// <param name="Lengths">The grid's length along each periodic axis, and 0 along the others.</param>
internal readonly record struct Periodicity(Int3 Lengths)
{
    public bool IsNone => Lengths == Int3.Zero;

    /// <summary>How many lengths a position lies beyond the grid, along each axis.</summary>
    public Int3 TurnsOf(Int3 position)
    {
        static int Turns(int at, int length) => length == 0 ? 0 : (at >= 0 ? at : at - length + 1) / length;
        return new Int3(Turns(position.X, Lengths.X), Turns(position.Y, Lengths.Y), Turns(position.Z, Lengths.Z));
    }

    /// <summary>The voxel that a position is a copy of.</summary>
    public Int3 Wrap(Int3 position) => position - TurnsOf(position) * Lengths;

    /// <summary>The offsets of the copies of the grid that a box reaches into, in raster order.</summary>
    public List<Int3> ShiftsOf(Box box)
    {
        List<Int3> shifts = [];
        foreach (Int3 turns in CopiesIn(box))
            shifts.Add(turns * Lengths);
        return shifts;
    }

    /// <summary>Cuts a box to the grid, along the axes that are not periodic.</summary>
    public Box Clip(Box box, Int3 grid)
    {
        Box inside = box.Intersect(Box.Of(grid));
        for (int axis = 0; axis < 3; axis++)
        {
            if (Lengths[axis] > 0)
                inside = new Box(inside.Start.With(axis, box.Start[axis]), inside.End.With(axis, box.End[axis]));
        }

        return inside;
    }

    /// <summary>Reads a box that has been clipped, from the parts of the grid that it holds copies of.</summary>
    public Patch Read(Box box, Int3 grid, Func<Box, Patch> read)
    {
        if (box.Intersect(Box.Of(grid)) == box)
            return read(box);
        Patch[] parts = [.. ShiftsOf(box).Select(shift => read(box.Shift(-shift).Intersect(Box.Of(grid))))];
        Box copies = CopiesIn(box);

        // The voxels of each part keep their raster order in the whole.
        (var kinds, var taken, List<int> partOfKnown, int voxel) =
            (new VoxelKind[box.Volume], new int[parts.Length], [], 0);
        foreach (Int3 position in box)
        {
            int part = copies.IndexOf(TurnsOf(position));
            if ((kinds[voxel++] = parts[part].Kinds[taken[part]++]) == VoxelKind.Known)
                partOfKnown.Add(part);
        }

        double[] Join(Func<Patch, double[]> valuesOf)
        {
            (double[][] values, var next) = (Array.ConvertAll(parts, part => valuesOf(part)), new int[parts.Length]);
            int width = values.Sum(own => own.Length) / Math.Max(1, partOfKnown.Count);
            var all = new double[width * partOfKnown.Count];
            foreach ((int known, int part) in partOfKnown.Index())
                Array.Copy(values[part], width * next[part]++, all, width * known, width);
            return all;
        }

        return parts.SelectMany(part => part.Channels.Keys).Distinct().Aggregate(
            new Patch(box, kinds, Join(part => part.Points)),
            (whole, channel) => whole.With(channel, Join(part => part[channel])));
    }

    /// <summary>The turns of the copies of the grid that a box reaches into.</summary>
    private Box CopiesIn(Box box) => new(TurnsOf(box.Start), TurnsOf(box.End - Int3.One) + Int3.One);
}
