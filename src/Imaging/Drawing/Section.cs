using SkiaSharp;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>The voxels of a panel that are shown, row by row from the top. A point is null unless its voxel is known.</summary>
internal sealed record Cells(VoxelKind[] Kinds, double[]?[] Points);

/// <summary>The slice of a grid that is shown, and how it lies on the page. A signal is a slice of one row.</summary>
internal sealed record Section
{
    private const int CoordinatesPerRead = 1 << 18;

    private readonly Box box;
    private readonly int across, down, threads;
    private readonly PageLayout layout;

    public Section(Panel panel, (string Axis, int Index)? slice, int threads)
    {
        this.threads = threads;
        Int3 size = panel.Source.Size;
        int[] longAxes = [.. Enumerable.Range(0, 3).Where(axis => size[axis] > 1)];
        if (slice is not null && longAxes.Length < 3)
            throw new InputException(
                $"{Setting.Slice.Mention()} is for volumes, and this grid is {size}. Leave it out.");
        int flat = Enumerable.Range(0, 3).LastOrDefault(axis => size[axis] == 1, panel.HasDepthFirst ? 0 : 2);
        (int normal, int index) =
            slice is var (name, chosen) ? (panel.AxisNamed(name), chosen) : (flat, size[flat] / 2);
        if (index >= size[normal])
            throw new InputException(
                $"{Setting.Slice.Mention($"{panel.NameOf(normal)}:{index}")} lies outside the grid, which is {size}. "
                + $"Give 0 to {size[normal] - 1}.");

        box = new Box(Int3.Zero.With(normal, index), size.With(normal, index + 1));
        (layout, IsSignal) = (panel.Layout, longAxes.Length <= 1 && panel.Layout != PageLayout.Picture);
        (int first, int second) = (normal == 0 ? 1 : 0, normal == 2 ? 1 : 2);
        (across, down) = (IsSignal ? size[second] == 1 : layout == PageLayout.Scan) ? (first, second) : (second, first);
        Aspect = IsSignal ? 1 : Math.Clamp(panel.Spacing[down] / panel.Spacing[across], 0.05, 20);
        Caption = longAxes.Length == 3 ? $"slice {panel.NameOf(normal)} = {index}" : "";
    }

    public bool IsSignal { get; }

    /// <summary>A cell's height over its width.</summary>
    public double Aspect { get; }

    public string Caption { get; private init; }

    /// <summary>One voxel in so many is shown, along each axis.</summary>
    public int Stride { get; private init; } = 1;

    public int Columns => (box.Size[across] - 1) / Stride + 1;

    public int Rows => (box.Size[down] - 1) / Stride + 1;

    private bool RunsUp => IsSignal || layout == PageLayout.Scan;

    public Section ThinnedTo(int longestSide)
    {
        int stride = (Math.Max(box.Size[across], box.Size[down]) - 1) / longestSide + 1;
        return stride == 1 ? this : this with { Stride = stride, Caption = $"{Caption}, one voxel in {stride} along each axis".TrimStart(',', ' ') };
    }

    /// <summary>The shadow of a vector on the page, where y runs down.</summary>
    public SKPoint Project(IReadOnlyList<double> vector)
    {
        float Part(int axis) => (float)vector.ElementAtOrDefault(axis);
        return IsSignal || layout == PageLayout.Picture ? new(Part(0), -Part(1)) : new(Part(across), RunsUp ? -Part(down) : Part(down));
    }

    public Cells Read(Panel panel, CancellationToken cancellation)
    {
        int width = panel.Codec.Manifold.Coordinates, columns = Columns, rows = Rows;
        var cells = new Cells(new VoxelKind[columns * rows], new double[columns * rows][]);
        var tiling = Tiling.OfAbout(box.Size, CoordinatesPerRead / width);
        Workers.ForEach(tiling.Count, threads, tile =>
        {
            Patch patch = panel.Source.Read(tiling[tile].Shift(box.Start));
            int voxel = 0, used = 0;
            foreach (Int3 position in patch.Box)
            {
                VoxelKind kind = patch.Kinds[voxel++];
                used += kind == VoxelKind.Known ? width : 0;
                if (position[across] % Stride != 0 || position[down] % Stride != 0)
                    continue;
                int row = position[down] / Stride, cell = (RunsUp ? rows - 1 - row : row) * columns + position[across] / Stride;
                (cells.Kinds[cell], cells.Points[cell]) = (kind, kind == VoxelKind.Known ? patch.Points[(used - width)..used] : null);
            }
        }, cancellation);
        return cells;
    }
}
