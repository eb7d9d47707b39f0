using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>An axis of the grid as it runs on the page, to the right or downwards.</summary>
/// <param name="Axis">Its number in the grid.</param>
/// <param name="IsReversed">Whether its last voxel comes first on the page.</param>
/// <param name="Marks">The letters for the side at which it starts and for the other, or empty.</param>
internal readonly record struct PageAxis(int Axis, bool IsReversed, string Marks = "");

/// <summary>A slice of a scan, laid on the page as a radiologist views it, however its axes are stored.</summary>
internal sealed record ViewPlane(string Name, Box Slice, PageAxis Across, PageAxis Down)
{
    private const int MostCells = 400, VoxelsPerRead = 1 << 13;

    public int Columns => Math.Min(MostCells, Slice.Size[Across.Axis]);

    public int Rows => Math.Min(MostCells, Slice.Size[Down.Axis]);

    /// <summary>Returns the three planes through a voxel, or the only plane of a 2-D image.</summary>
    /// <param name="size">The grid.</param>
    /// <param name="through">The voxel.</param>
    /// <param name="placement">The grid's place in the scanner. Without it, the planes have no marks.</param>
    /// <param name="layout">How the axes lie if there is no placement.</param>
    public static ViewPlane[] Through(Int3 size, Int3 through, Placement? placement, PageLayout layout)
    {
        ViewPlane Plane(string name, PageAxis across, PageAxis down)
        {
            int normal = 3 - across.Axis - down.Axis;
            var slice = new Box(Int3.Zero.With(normal, through[normal]), size.With(normal, through[normal] + 1));
            string index = size[normal] > 1
                ? $"{"xyz"[layout == PageLayout.Matrix ? 2 - normal : normal]} = {through[normal]}"
                : "";
            return new ViewPlane($"{name}, {index}".Trim(',', ' '), slice, across, down);
        }

        ViewPlane Unmarked(int first, int second) => layout == PageLayout.Scan
            ? Plane("", new(first, IsReversed: false), new(second, IsReversed: true))
            : Plane("", new(second, IsReversed: false), new(first, IsReversed: false));
        ViewPlane[] planes = placement is { IsUsable: true } && Anatomical(placement) is var (rl, ap, si)
            ? [Plane("axial", rl, ap), Plane("coronal", rl, si), Plane("sagittal", ap, si)]
            : [Unmarked(0, 1), Unmarked(0, 2), Unmarked(1, 2)];
        return Array.FindAll(planes, plane => plane is { Columns: > 1, Rows: > 1 });
    }

    /// <summary>Returns some numbers for each cell, row by row from the top. A large slice is thinned.</summary>
    /// <param name="read">Gives those numbers for each voxel of a box.</param>
    /// <param name="width">How many they are.</param>
    /// <param name="threads">How many boxes may be read at once.</param>
    /// <param name="cancellation">Ends the reading.</param>
    public double[] Read(Func<Box, double[]> read, int width, int threads, CancellationToken cancellation)
    {
        (int[] across, int[] down) = (VoxelsAlong(Across, Columns), VoxelsAlong(Down, Rows));
        (var cells, var tiling) = (new double[Columns * Rows * width], Tiling.OfAbout(Slice.Size, VoxelsPerRead));
        void ReadTile(int tile)
        {
            Box box = tiling[tile].Shift(Slice.Start);
            double[]? values = null;
            (int Cell, int Voxel)[] Within(int[] voxels, int axis) =>
                [.. voxels.Index().Where(one => one.Item >= box.Start[axis] && one.Item < box.End[axis])];
            (int Cell, int Voxel)[] columns = Within(across, Across.Axis);
            foreach ((int row, int y) in Within(down, Down.Axis))
            {
                foreach ((int column, int x) in columns)
                {
                    int voxel = box.IndexOf(box.Start.With(Across.Axis, x).With(Down.Axis, y));
                    Array.Copy(values ??= read(box), voxel * width, cells, (row * Columns + column) * width, width);
                }
            }
        }

        Workers.ForEach(tiling.Count, threads, ReadTile, cancellation);
        return cells;
    }

    /// <summary>The grid's axes that lie nearest to right–left, anterior–posterior and superior–inferior.</summary>
    private static (PageAxis, PageAxis, PageAxis) Anatomical(Placement placement)
    {
        double Cosine(int axis, int world) => placement.Steps[axis][world] / Placement.Length(placement.Steps[axis]);
        Int3 nearest = Reordering.Permutations.MaxBy(
            axes => Math.Abs(Cosine(axes.X, 0)) + Math.Abs(Cosine(axes.Y, 1)) + Math.Abs(Cosine(axes.Z, 2)));

        // The world's coordinates grow towards R, A and S, and those sides come first on the page.
        PageAxis Along(int world, string marks) => new(nearest[world], Cosine(nearest[world], world) > 0, marks);
        return (Along(0, "RL"), Along(1, "AP"), Along(2, "SI"));
    }

    /// <summary>The voxel under the middle of each cell.</summary>
    private int[] VoxelsAlong(PageAxis page, int cells)
    {
        int length = Slice.Size[page.Axis];
        int[] voxels = [.. Enumerable.Range(0, cells).Select(cell => (int)((cell + 0.5) * length / cells))];
        return page.IsReversed ? [.. voxels.Select(voxel => length - 1 - voxel)] : voxels;
    }
}
