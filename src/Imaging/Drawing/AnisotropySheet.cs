using SkiaSharp;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>
/// What a researcher checks after restoring diffusion tensors, in a row for each plane: the mask, FA and MD before and
/// after, and the directions. Tracts in the FA that was removed would be anisotropy that is lost.
/// </summary>
internal static class AnisotropySheet
{
    /// <summary>The change of FA that is drawn in full colour.</summary>
    private const double FullChange = 0.15;

    /// <summary>The share of the voxels that are darker than white, in MD and in the underlay.</summary>
    private const double ShareBelowWhite = 0.99;

    /// <summary>The least and the most pixels for the grid's longest side.</summary>
    private const int LeastSide = 240, MostSide = 400;

    private const int KeyHeight = 44, VoxelsPerBlock = 4096, MostBlocks = 512;

    private static readonly SKColor Lost = new(0xb2, 0x18, 0x2b), Gained = new(0x21, 0x66, 0xac);
    private static readonly SKColor Unfitted = new(0xe0, 0x40, 0xe0);

    public static Sheet Of(
        IRestorable input, ManifoldImage result, Underlay underlay, int threads, CancellationToken cancellation)
    {
        ArrayInfo grid = input.Files[0].Info;
        PageLayout layout =
            grid.GridRank == 3 && !Panel.Of("", result).HasDepthFirst ? PageLayout.Scan : PageLayout.Matrix;
        View Read(ViewPlane plane) => new(
            plane,
            plane.Read(underlay.Read, 1, threads, cancellation),
            new TensorSlice(plane, input.ReadMeasured, threads, cancellation),
            new TensorSlice(plane, result.ReadMeasured, threads, cancellation));
        View[] views = Array.ConvertAll(
            ViewPlane.Through(input.Size, MiddleOfData(result, cancellation), grid.Placement, layout), Read);
        Column[] columns = ColumnsFor(views, underlay.Name, result);

        // A whole number of pixels for the shortest side of a voxel keeps the cells equal.
        int[] shown = [.. Enumerable.Range(0, 3).Where(axis => input.Size[axis] > 1)];
        double step = shown.Min(axis => input.Spacing[axis]);
        double longest = shown.Max(axis => input.Size[axis] * input.Spacing[axis]) / step;
        double zoom = Math.Min(Math.Ceiling(LeastSide / longest), MostSide / longest);
        int width = (int)Math.Round(zoom * longest) + 2 * PlaneTile.Border;
        Row RowOf(View view)
        {
            var tile = new PlaneTile(view.Plane, [.. input.Spacing.Select(side => zoom * side / step)], width);
            Action<SKCanvas>[] tiles =
                [.. columns.Select(column => (Action<SKCanvas>)(canvas => tile.Draw(canvas, column.ColoursOf(view))))];
            tiles[0] += canvas =>
            {
                tile.DrawOutline(canvas, cell => view.Before.Kind(cell) != VoxelKind.Outside);
                tile.DrawName(canvas);
                if (grid.Unit is { } unit)
                    tile.DrawRuler(canvas, zoom / step, Lengths.Symbol(unit));
            };
            return new Row(tiles, Legend: null) { Height = tile.Height };
        }

        var keys = new Row(
            [.. columns.Select(column => (Action<SKCanvas>)(canvas => column.Key.DrawWithin(canvas, width)))],
            LegendFor(views))
        {
            Height = KeyHeight,
        };
        string[] titles = Array.ConvertAll(columns, column => column.Title);
        return new Sheet(titles, new SKSizeI(width, width), [.. views.Select(RowOf), keys]);
    }

    /// <summary>The centroid of the voxels with data. In a large grid it is estimated from scattered blocks.</summary>
    private static Int3 MiddleOfData(ManifoldImage image, CancellationToken cancellation)
    {
        (long x, long y, long z, long count) = (0, 0, 0, 0);
        foreach ((int visits, Box box) in Tiling.OfAbout(image.Size, VoxelsPerBlock).Scattered().Index())
        {
            cancellation.ThrowIfCancellationRequested();
            if (visits >= MostBlocks && count > 0)
                break;
            VoxelKind[] kinds = image.ReadMeasured(box).Kinds;
            foreach (Int3 voxel in box)
            {
                if (kinds[box.IndexOf(voxel)] == VoxelKind.Known)
                    (x, y, z, count) = (x + voxel.X, y + voxel.Y, z + voxel.Z, count + 1);
            }
        }

        int Mean(long sum) => (int)((sum + count / 2) / Math.Max(1, count));
        return new Int3(Mean(x), Mean(y), Mean(z));
    }

    private static Column[] ColumnsFor(View[] views, string underlay, ManifoldImage result)
    {
        double brightest = White(views.SelectMany(view => view.Underlay));
        double fastest = White(views.SelectMany(view => view.After.Diffusivities));
        Int3 axes = TensorMap.AnatomicalAxes(result);
        string[] sides =
            result.Array.File.Info.Placement is { IsUsable: true } ? ["L–R", "A–P", "S–I"] : ["x", "y", "z"];

        string white = brightest is >= 10 and < 1e5 ? $"{brightest:f0}" : $"{brightest:0.0e0}";
        var signal = new Legend(underlay) { Bar = ("0", white, Grey) };
        var anisotropy = new Legend("FA") { Bar = ("0", "1", Grey) };
        var diffusivity = new Legend("MD") { Bar = ("0", $"{fastest:0.0e0}", Grey) };
        var removed = new Legend("FA before minus FA after")
        {
            Bar = ($"−{FullChange}", $"+{FullChange}", share => Shade(2 * share - 1)),
        };
        var directions = new Legend($"After; full brightness at FA {Palette.BrightAnisotropy}")
        {
            Swatches = [.. sides.Zip(Palette.Axes, (side, axis) => (side, axis.Colour))],
        };
        Func<int, SKColor> Anisotropies(TensorSlice slice) => Known(slice, cell => Grey(slice.Anisotropy(cell)));
        Func<int, SKColor> Diffusivities(TensorSlice slice) =>
            Known(slice, cell => Grey(slice.Diffusivity(cell) / fastest));
        Func<int, SKColor> Directions(TensorSlice slice) => Known(slice, cell => Palette.AxisColour(
            slice.Direction(cell, axes), Math.Min(1, slice.Anisotropy(cell) / Palette.BrightAnisotropy)));
        return
        [
            new("Mask", signal, view => cell => Grey(view.Underlay[cell] / brightest)),
            new("FA before", anisotropy, view => Anisotropies(view.Before)),
            new("FA after", anisotropy, view => Anisotropies(view.After)),
            new("FA removed", removed, view => Known(view.Before, cell =>
                Shade((view.Before.Anisotropy(cell) - view.After.Anisotropy(cell)) / FullChange))),
            new("MD before", diffusivity, view => Diffusivities(view.Before)),
            new("MD after", diffusivity, view => Diffusivities(view.After)),
            new("Colour FA", directions, view => Directions(view.After)),
        ];
    }

    private static Legend LegendFor(View[] views)
    {
        bool isThinned = Array.Exists(views, view => view.Plane.Columns * view.Plane.Rows < view.Plane.Slice.Volume);
        string sides = views[0].Plane.Across.Marks == ""
            ? "The file has no transform, so left and right are unknown."
            : "The planes are the grid's, nearest to the anatomical ones.";
        return new Legend($"The FA that was removed should look like noise, not like tracts. {sides}"
            + (isThinned ? " Not every voxel is shown." : ""))
        {
            Swatches =
            [
                ("edge of the mask, or of the data", PlaneTile.Outline),
                ("no tensor, and left to its neighbours", Unfitted),
                ("no data", SliceSheet.Backdrop),
            ],
        };
    }

    private static double White(IEnumerable<double> values) =>
        Palette.Quantile(values.Where(value => value is > 0 and < double.PositiveInfinity), ShareBelowWhite)
            is > 0 and var white ? white : 1;

    private static Func<int, SKColor> Known(TensorSlice slice, Func<int, SKColor> colour) => cell =>
        slice.Kind(cell) switch
        {
            VoxelKind.Known => colour(cell),
            VoxelKind.Outside => SliceSheet.Backdrop,
            _ => Unfitted,
        };

    private static SKColor Grey(double level) => Palette.Mix(SKColors.Black, SKColors.White, level);

    private static SKColor Shade(double change) =>
        Palette.Mix(SKColors.White, change > 0 ? Lost : Gained, Math.Min(1, Math.Abs(change)));

    private sealed record View(ViewPlane Plane, double[] Underlay, TensorSlice Before, TensorSlice After);

    private sealed record Column(string Title, Legend Key, Func<View, Func<int, SKColor>> ColoursOf);
}
