using SkiaSharp;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Drawing;

/// <summary>Draws slices cell by cell, in colour or as glyphs. All panels share one scale.</summary>
internal static class SliceSheet
{
    public const int MostGlyphs = 40;

    private const int MostPixels = 1024, UsualSide = 512, GlyphSide = 640, LargestGlyph = 48, ThinnestTile = 32;

    public static SKColor Backdrop => new(0x1b, 0x20, 0x2b);

    public static Sheet InColour(IReadOnlyList<Panel> panels, Section whole, CancellationToken cancellation)
    {
        Section section = whole.ThinnedTo(MostPixels);
        return InColour(panels, section, [.. panels.Select(panel => section.Read(panel, cancellation))]);
    }

    private static void Paint(SKCanvas canvas, Section section, SKSizeI tile, SKColor[] cells)
    {
        using var bitmap = new SKBitmap(section.Columns, section.Rows);
        bitmap.Pixels = cells;
        canvas.DrawBitmap(bitmap, SKRect.Create(tile));
    }

    private static Sheet InColour(IReadOnlyList<Panel> panels, Section section, Cells[] slices)
    {
        // A whole number of pixels per cell keeps the cells equal.
        double longest = Math.Max(section.Columns, section.Rows * section.Aspect), zoom = Math.Min(Math.Ceiling(UsualSide / longest), 2 * MostPixels / longest);
        var tile = new SKSizeI(Math.Max(ThinnestTile, (int)(zoom * section.Columns)), Math.Max(ThinnestTile, (int)(zoom * section.Rows * section.Aspect)));
        static SKColor[] Colours(Cells cells, Palette palette) =>
            [.. cells.Points.Select(
                (point, cell) => point is not null ? palette.Colour(point) : Missing(cells.Kinds[cell]))];

        IEnumerable<Row> rows = Palette.For(panels[0], KnownPoints(slices)).Select(palette => new Row(
            [.. slices.Select<Cells, Action<SKCanvas>>(cells => canvas => Paint(canvas, section, tile, Colours(cells, palette)))],
            Complete(palette.Legend, section, slices)));
        return new Sheet([.. panels.Select(panel => panel.Title)], tile, [.. rows]);
    }

    public static Sheet AsGlyphs(IReadOnlyList<Panel> panels, Section whole, CancellationToken cancellation)
    {
        Section section = whole.ThinnedTo(2 * MostGlyphs);
        Cells[] slices = [.. panels.Select(panel => section.Read(panel, cancellation))];
        Glyphs glyphs = Glyphs.For(panels[0], section, KnownPoints(slices));
        float side = Math.Clamp(GlyphSide / Math.Max(section.Columns, section.Rows), GlyphSide / MostGlyphs, LargestGlyph);
        float aspect = (float)Math.Clamp(section.Aspect, 0.25, 4), width = side / Math.Min(1, aspect), height = width * aspect;
        void Paint(SKCanvas canvas, Cells cells)
        {
            canvas.Clear(Backdrop);
            using var damage = new SKPaint { Color = Missing(VoxelKind.Damaged) };
            for (int cell = 0; cell < cells.Kinds.Length; cell++)
            {
                using var restore = new SKAutoCanvasRestore(canvas);
                (int row, int column) = Math.DivRem(cell, section.Columns);
                canvas.Translate((column + 0.5f) * width, (row + 0.5f) * height);
                canvas.Scale(0.48f * side);
                if (cells.Points[cell] is { } point)
                    glyphs.Draw(canvas, point);
                else if (cells.Kinds[cell] == VoxelKind.Damaged)
                    canvas.DrawRect(-0.5f, -0.5f, 1, 1, damage);
            }
        }

        var only = new Row([.. slices.Select<Cells, Action<SKCanvas>>(cells => canvas => Paint(canvas, cells))], Complete(glyphs.Legend, section, slices));
        return new Sheet([.. panels.Select(panel => panel.Title)], new SKSizeI((int)(width * section.Columns), (int)(height * section.Rows)), [only]);
    }

    private static SKColor Missing(VoxelKind kind) => kind == VoxelKind.Damaged ? SKColors.White : Backdrop;

    private static double[][] KnownPoints(Cells[] slices) => [.. slices.SelectMany(cells => cells.Points).OfType<double[]>()];

    private static Legend Complete(Legend legend, Section section, Cells[] slices)
    {
        IEnumerable<(string, SKColor)> missing = slices.SelectMany(cells => cells.Kinds).Where(kind => kind != VoxelKind.Known).Distinct().Order()
            .Select(kind => (kind == VoxelKind.Damaged ? "damaged" : "no data", Missing(kind))).Distinct();
        string caption = section.Caption == "" ? legend.Caption : $"{legend.Caption} ({section.Caption})";
        return legend with { Swatches = [.. legend.Swatches, .. missing], Caption = caption };
    }
}
