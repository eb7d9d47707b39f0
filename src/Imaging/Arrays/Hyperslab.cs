using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// A range along every axis of an array. Its samples are in C order, with the parts of an element last.
/// </summary>
/// <param name="Start">The first index along each axis.</param>
/// <param name="Size">The length along each.</param>
/// <param name="GridRank">How many of the leading axes count voxels. The others lie within a voxel.</param>
internal sealed record Hyperslab(int[] Start, int[] Size, int GridRank)
{
    public long Elements => Size.Aggregate(1L, (product, length) => product * length);

    /// <summary>The ranges along the first three axes at most.</summary>
    public Box Leading(int rank)
    {
        Int3 Three(int[] all, int rest) => new(all[0], rank > 1 ? all[1] : rest, rank > 2 ? all[2] : rest);
        return Box.Of(Three(Size, 1)).Shift(Three(Start, 0));
    }

    /// <summary>The whole voxels of a box.</summary>
    public static Hyperslab Of(ArrayInfo info, int gridRank, Box box)
    {
        if (box.Intersect(Box.Of(info.GridSize(gridRank))) != box)
            throw new ArgumentOutOfRangeException(nameof(box), box, "The box reaches beyond the grid.");
        (int[] start, int[] size) = (new int[info.Shape.Length], [.. info.Shape]);
        for (int axis = 0; axis < gridRank; axis++)
            (start[axis], size[axis]) = (box.Start[axis], box.Size[axis]);
        return new Hyperslab(start, size, gridRank);
    }

    /// <summary>The same, but with all of each axis from this one on.</summary>
    public Hyperslab WholeFrom(int axis, int[] shape) =>
        new([.. Start[..axis], .. new int[shape.Length - axis]], [.. Size[..axis], .. shape[axis..]], axis);

    /// <summary>Takes its samples out of those of a hyperslab that holds it.</summary>
    public double[] TakeFrom(Hyperslab outer, double[] all)
    {
        if (Elements == outer.Elements)
            return all;
        var own = new double[Elements * (all.Length / outer.Elements)];
        foreach ((int from, int to, int count) in RunsIn(outer, (int)(all.Length / outer.Elements)))
            Array.Copy(all, to, own, from, count);
        return own;
    }

    /// <summary>Puts something for each of its elements among those of a hyperslab that holds it.</summary>
    public void PutInto<TItem>(Hyperslab outer, TItem[] own, TItem[] all)
    {
        foreach ((int from, int to, int count) in RunsIn(outer, (int)(own.Length / Elements)))
            Array.Copy(own, from, all, to, count);
    }

    /// <summary>Each stretch that is unbroken in both: where it begins here and in the other, and its length.</summary>
    private IEnumerable<(int Own, int Outer, int Count)> RunsIn(Hyperslab outer, int each)
    {
        (int cut, int count) = (Size.Length - 1, each * Size[^1]);
        while (cut > 0 && Size[cut] == outer.Size[cut])
            count *= Size[--cut];
        for (int run = 0, runs = (int)(Elements * each / count); run < runs; run++)
        {
            int place = 0;
            for (int axis = Size.Length - 1, rest = run, step = each; axis >= 0; step *= outer.Size[axis--])
            {
                (rest, int index) = axis < cut ? Math.DivRem(rest, Size[axis]) : (rest, 0);
                place += (Start[axis] + index - outer.Start[axis]) * step;
            }

            yield return (run * count, place, count);
        }
    }
}
