using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// How the voxels of one grid are found in another that covers the same place, with its axes swapped or reversed.
/// </summary>
/// <param name="Axes">For each axis of the wanted grid, that of the stored one.</param>
/// <param name="Flips">1 for each axis of the wanted grid that runs the other way.</param>
/// <param name="Size">The wanted grid's.</param>
internal sealed record Reordering(Int3 Axes, Int3 Flips, Int3 Size)
{
    public static Int3[] Permutations { get; } =
        [new(0, 1, 2), new(0, 2, 1), new(1, 0, 2), new(1, 2, 0), new(2, 0, 1), new(2, 1, 0)];

    public bool IsIdentity => Axes == Permutations[0] && Flips == Int3.Zero;

    /// <summary>Null if no order of the stored axes puts every corner on the wanted grid's, within so many voxels.</summary>
    public static Reordering? Between(Placement wanted, Int3 size, Placement stored, Int3 storedSize, double tolerance = 0.5)
    {
        Int3[] corners = [.. Enumerable.Range(0, 8).Select(Box.Of(2 * Int3.One).PositionOf)];
        double voxel = wanted.Steps.Min(Placement.Length);
        bool Agrees(Reordering order, Int3 position) =>
            Placement.Length([.. wanted.Locate(position).Zip(stored.Locate(order.Find(position)), (a, b) => a - b)])
                <= tolerance * voxel;

        return Permutations
            .Where(axes => size == new Int3(storedSize[axes.X], storedSize[axes.Y], storedSize[axes.Z]))
            .SelectMany(axes => corners.Select(flips => new Reordering(axes, flips, size)))
            .FirstOrDefault(order => corners.All(corner => Agrees(order, corner * (size - Int3.One))));
    }

    /// <summary>One number for each voxel of a box of the wanted grid.</summary>
    public double[] Read(Box box, Func<Box, double[]> readStored)
    {
        if (IsIdentity)
            return readStored(box);
        (Int3 first, Int3 last) = (Find(box.Start), Find(box.End - Int3.One));
        var storedBox = new Box(Int3.Min(first, last), Int3.Max(first, last) + Int3.One);
        double[] stored = readStored(storedBox), values = new double[stored.Length];
        int voxel = 0;
        foreach (Int3 position in box)
            values[voxel++] = stored[storedBox.IndexOf(Find(position))];
        return values;
    }

    private Int3 Find(Int3 position)
    {
        Int3 stored = Int3.Zero;
        for (int axis = 0; axis < 3; axis++)
            stored = stored.With(Axes[axis], Flips[axis] == 1 ? Size[axis] - 1 - position[axis] : position[axis]);
        return stored;
    }
}
