using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>An array cut into slices along its batch axes. The slices are numbered in C order.</summary>
/// <param name="Whole">The array.</param>
/// <param name="Axes">The batch axes, in ascending order. With none, the array is its only slice.</param>
internal sealed record Slicing(ArrayInfo Whole, int[] Axes)
{
    public long Count => Axes.Aggregate(1L, (product, axis) => product * Whole.Shape[axis]);

    /// <summary>The other axes, which each slice has.</summary>
    public int[] Kept => [.. Enumerable.Range(0, Whole.Shape.Length).Except(Axes)];

    /// <summary>A slice's index along each batch axis.</summary>
    public int[] PlaceOf(int slice)
    {
        var place = new int[Axes.Length];
        for (int i = Axes.Length - 1; i >= 0; i--)
            (slice, place[i]) = Math.DivRem(slice, Whole.Shape[Axes[i]]);
        return place;
    }

    /// <summary>The inverse of <see cref="PlaceOf"/>.</summary>
    public int SliceAt(IEnumerable<int> place) =>
        Axes.Zip(place).Aggregate(0, (slice, at) => slice * Whole.Shape[at.First] + at.Second);

    /// <summary>Such as "pair 3" or "t 0, c 1", counted from 0.</summary>
    public string NameOf(int slice) => string.Join(", ", Axes.Zip(PlaceOf(slice), (axis, index) =>
        FormattableString.Invariant(
            $"{(Whole.AxisAt(axis).Name == "" ? "slice" : Whole.AxisAt(axis).Label)} {index}")));

    /// <summary>A slice as an image of its own.</summary>
    public ArrayInfo Describe(int slice)
    {
        if (Axes is [])
            return Whole;
        int[] kept = Kept;
        int gridAxes = Whole.GridRank ?? Whole.Spacing?.Length
            ?? (Whole.Georeference is null
                ? 0
                : 1 + Whole.Axes.Index().LastOrDefault(axis => axis.Item.Kind == AxisKind.Space).Index);
        int[] grid = Array.FindAll(kept, axis => axis < gridAxes);
        bool hasMap = grid is [.., var rows, var columns] && (rows, columns) == (gridAxes - 2, gridAxes - 1);
        return Whole.InOrder(kept) with
        {
            GridRank = grid.Length is > 0 and <= 3 ? grid.Length : null,
            Spacing =
                Whole.Spacing is { } spacing && grid.Length > 0 ? Array.ConvertAll(grid, axis => spacing[axis]) : null,
            Georeference = hasMap ? Whole.Georeference : null,
            Placement = Whole.Placement is not { } place || grid.Length == gridAxes ? Whole.Placement : new Placement(
                [.. grid.Union([0, 1, 2]).Take(3).Select(axis => place.Steps[axis])],
                place.Locate(PartOf(slice, 0, default).Leading(Math.Min(3, gridAxes)).Start)),
            Gradients = null,
        };
    }

    /// <summary>Where a box of a slice's grid lies in the array.</summary>
    public Hyperslab PartOf(int slice, int gridRank, Box box)
    {
        (int[] start, int[] size, int[] kept) = (new int[Whole.Shape.Length], [.. Whole.Shape], Kept);
        foreach ((int axis, int index) in Axes.Zip(PlaceOf(slice)))
            (start[axis], size[axis]) = (index, 1);
        for (int i = 0; i < gridRank; i++)
            (start[kept[i]], size[kept[i]]) = (box.Start[i], box.Size[i]);
        return new Hyperslab(start, size, gridRank == 0 ? 0 : kept[gridRank - 1] + 1);
    }

    /// <summary>The slices that a part of the array meets, and the box that it takes of the grid of each.</summary>
    public (IEnumerable<int> Slices, Box Box) Within(Hyperslab part, int gridRank)
    {
        IEnumerable<int> slices = Axes.Aggregate((IEnumerable<int>)[0], (outer, axis) =>
            outer.SelectMany(slice => Enumerable.Range(slice * Whole.Shape[axis] + part.Start[axis], part.Size[axis])));
        int[] OfKept(int[] all) => Array.ConvertAll(Kept, axis => all[axis]);
        return (slices, new Hyperslab(OfKept(part.Start), OfKept(part.Size), gridRank).Leading(gridRank));
    }
}
