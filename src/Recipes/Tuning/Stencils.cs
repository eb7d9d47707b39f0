using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// Finds groups of usable voxels in a sample, and gathers their points. A voxel's number is its place among the known.
/// </summary>
internal sealed class Stencils
{
    private readonly Patch sample;

    /// <summary>Each voxel's number, by its place in the box, or −1 if the voxel is not usable.</summary>
    private readonly int[] numbers;

    /// <summary>By axis and place: whether no row may lead to this voxel from the one before it.</summary>
    private readonly bool[][] isCut;

    /// <summary>By axis and place: the number of cuts so far on its line.</summary>
    private readonly int[][] sections;

    /// <param name="sample">The sample, whose known voxels are usable.</param>
    /// <param name="manifold">Where its points lie.</param>
    /// <param name="skipped">For each known voxel, whether it is to be left out.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Stencils(Patch sample, ManifoldSpec manifold, bool[]? skipped = null)
    {
        (this.sample, Manifold, Geometry) = (sample, manifold, PointArrays.Of(manifold));
        (numbers, Places) = (new int[sample.Kinds.Length], new int[sample.Points.Length / manifold.Coordinates]);
        Int3 size = Box.Size;
        bool[][] isTaken = [new bool[size.X], new bool[size.Y], new bool[size.Z]];
        int place = 0, known = 0;
        foreach (Int3 position in Box)
        {
            bool isKnown = sample.Kinds[place] == VoxelKind.Known;
            numbers[place] = isKnown && skipped?[known] != true ? known : -1;
            if (isKnown)
            {
                Places[known++] = place;
                isTaken[0][position.X] = isTaken[1][position.Y] = isTaken[2][position.Z] = true;
            }

            place++;
        }

        // Empty slices part a sample's blocks.
        (isCut, sections) = (new bool[3][], new int[3][]);
        for (int axis = 0; axis < 3; axis++)
        {
            (isCut[axis], sections[axis], place) = (new bool[numbers.Length], new int[numbers.Length], 0);
            foreach (Int3 position in Box)
                isCut[axis][place++] = !isTaken[axis][position[axis]];
            CountCuts(axis);
        }
    }

    public ManifoldSpec Manifold { get; }

    public PointArrays Geometry { get; }

    public Box Box => Box.Of(sample.Box.Size);

    /// <summary>By number, each known voxel's place in the box.</summary>
    public int[] Places { get; }

    /// <summary>
    /// All rows of usable voxels along an axis, a lag apart. Element k holds the number of each row's voxel k.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int[][] Rows(int axis, int length, int lag = 1)
    {
        (Box box, int span, int found) = (Box, (length - 1) * lag, 0);
        int stride = lag * box.Distance(Int3.Unit(axis));
        var starts = new int[Places.Length];
        foreach (Int3 position in box with { End = box.End - span * Int3.Unit(axis) })
        {
            int start = box.IndexOf(position), usable = 0;
            while (usable < length && numbers[start + usable * stride] >= 0)
                usable++;
            if (usable == length && sections[axis][start] == sections[axis][start + (length - 1) * stride])
                starts[found++] = start;
        }

        var rows = new int[length][];
        for (int k = 0; k < length; k++)
        {
            rows[k] = new int[found];
            for (int row = 0; row < found; row++)
                rows[k][row] = numbers[starts[row] + k * stride];
        }

        return rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Points(int[] voxels)
    {
        int width = Manifold.Coordinates;
        var points = new double[voxels.Length * width];
        for (int i = 0; i < voxels.Length; i++)
        {
            for (int k = 0; k < width; k++)
                points[i * width + k] = sample.Points[voxels[i] * width + k];
        }

        return points;
    }

    /// <summary>The neighbours along an axis, and the distances between them.</summary>
    public (int[][] Ends, double[] Lengths) Edges(int axis)
    {
        int[][] ends = Rows(axis, 2);
        return (ends, Geometry.Distances(Points(ends[0]), Points(ends[1])));
    }

    /// <summary>From now on, no row crosses a step that is far longer than nine in ten along its axis.</summary>
    public void CutAtJumps()
    {
        const double Factor = 3;
        for (int axis = 0; axis < 3; axis++)
        {
            (int[][] ends, double[] lengths) = Edges(axis);
            double longest = Factor * Quantiles.At([.. lengths], 0.9);
            for (int edge = 0; edge < lengths.Length; edge++)
                isCut[axis][Places[ends[1][edge]]] |= lengths[edge] > longest;
            CountCuts(axis);
        }
    }

    /// <summary>The median of the values, by number, in the cube around a voxel. NaN is no value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double MedianAround(int voxel, int radius, double[] values, int fewest = 1)
    {
        (Box box, int found) = (Box, 0);
        Int3 centre = box.PositionOf(Places[voxel]);
        Box cube = new Box(centre, centre + Int3.One).Grow(radius * Int3.One).Intersect(box);
        Span<double> around = stackalloc double[(int)cube.Volume];
        foreach (Int3 near in cube)
        {
            if (numbers[box.IndexOf(near)] is >= 0 and var number && !double.IsNaN(values[number]))
                around[found++] = values[number];
        }

        return found < fewest ? double.NaN : Quantiles.Median(around[..found]);
    }

    /// <summary>The distances between voxels that are paired at random, which show the image's contrast.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Contrasts()
    {
        const int Pairs = 1024;
        var random = new VoxelRandom(0, Int3.Zero);
        int[] ends = new int[Places.Length > 0 ? 2 * Pairs : 0];
        for (int i = 0; i < ends.Length; i++)
            ends[i] = (int)((1 - random.Uniform()) * Places.Length);
        return Geometry.Distances(Points(ends[..(ends.Length / 2)]), Points(ends[(ends.Length / 2)..]));
    }

    /// <summary>
    /// Counts the cuts along an axis. The count runs on from one line into the next, which does no harm because only
    /// differences within a line are used.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountCuts(int axis)
    {
        for (int stride = Box.Distance(Int3.Unit(axis)), place = stride; place < numbers.Length; place++)
            sections[axis][place] = sections[axis][place - stride] + (isCut[axis][place] ? 1 : 0);
    }
}
