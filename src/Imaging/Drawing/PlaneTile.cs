using SkiaSharp;

namespace Tessera.Imaging.Drawing;

/// <summary>Draws a plane in true proportion on a dark tile, with the marks of its sides around it.</summary>
internal sealed class PlaneTile
{
    /// <summary>The room for the marks, in pixels.</summary>
    public const int Border = 20;

    private const int LeastHeight = 24;

    private static readonly SKColor Mark = new(0xe8, 0xea, 0xee);

    private readonly ViewPlane plane;
    private readonly SKRect image;
    private readonly int width;

    /// <param name="plane">The plane.</param>
    /// <param name="pixelsPerVoxel">The length of a voxel on the page, along each axis of the grid.</param>
    /// <param name="width">The tile's width, with its borders.</param>
    public PlaneTile(ViewPlane plane, double[] pixelsPerVoxel, int width)
    {
        int Pixels(PageAxis page) =>
            Math.Max(1, (int)Math.Round(plane.Slice.Size[page.Axis] * pixelsPerVoxel[page.Axis]));
        (this.plane, this.width, int across, int down) = (plane, width, Pixels(plane.Across), Pixels(plane.Down));
        Height = Math.Max(LeastHeight, down) + 2 * Border;
        image = SKRect.Create((width - across) / 2, (Height - down) / 2, across, down);
    }

    public static SKColor Outline => new(0xff, 0xc8, 0x2e);

    public int Height { get; }

    public void Draw(SKCanvas canvas, Func<int, SKColor> colourOfCell)
    {
        canvas.Clear(SliceSheet.Backdrop);
        using var bitmap = new SKBitmap(plane.Columns, plane.Rows);
        bitmap.Pixels = [.. Enumerable.Range(0, plane.Columns * plane.Rows).Select(colourOfCell)];
        canvas.DrawBitmap(bitmap, image);
        if (plane is not { Across.Marks: [var left, var right], Down.Marks: [var top, var bottom] })
            return;
        Write(canvas, $"{left}", Border / 2f, image.MidY + 5, SKTextAlign.Center);
        Write(canvas, $"{right}", width - Border / 2f, image.MidY + 5, SKTextAlign.Center);
        Write(canvas, $"{top}", image.MidX, Border - 5, SKTextAlign.Center);
        Write(canvas, $"{bottom}", image.MidX, Height - 5, SKTextAlign.Center);
    }

    /// <summary>Draws the edges between the cells that are inside and those that are not.</summary>
    public void DrawOutline(SKCanvas canvas, Func<int, bool> isInside)
    {
        using var paint = new SKPaint { Color = Outline, StrokeWidth = 1 };
        (float step, float drop) = (image.Width / plane.Columns, image.Height / plane.Rows);
        for (int cell = 0; cell < plane.Columns * plane.Rows; cell++)
        {
            (int row, int column) = Math.DivRem(cell, plane.Columns);
            (float x, float y) = (image.Left + column * step, image.Top + row * drop);
            if (column > 0 && isInside(cell) != isInside(cell - 1))
                canvas.DrawLine(x, y, x, y + drop, paint);
            if (row > 0 && isInside(cell) != isInside(cell - plane.Columns))
                canvas.DrawLine(x, y, x + step, y, paint);
        }
    }

    public void DrawName(SKCanvas canvas) => Write(canvas, plane.Name, 5, Border - 5, SKTextAlign.Left);

    /// <summary>Draws a bar of 1, 2 or 5 times a power of ten units, which takes at most a fifth of the tile.</summary>
    public void DrawRuler(SKCanvas canvas, double pixelsPerUnit, string unit)
    {
        double most = width / 5.0 / pixelsPerUnit, power = Math.Pow(10, Math.Floor(Math.Log10(most)));
        double length = power * (most >= 5 * power ? 5 : most >= 2 * power ? 2 : 1);
        float pixels = (float)(length * pixelsPerUnit);
        using var paint = new SKPaint { Color = Mark };
        canvas.DrawRect(5, Height - 11, pixels, 3, paint);
        Write(canvas, $"{length:0.######} {unit}", pixels + 10, Height - 5, SKTextAlign.Left);
    }

    private static void Write(SKCanvas canvas, string text, float x, float baseline, SKTextAlign align) =>
        Lettering.Write(canvas, text, x, baseline, align, colour: Mark);
}
