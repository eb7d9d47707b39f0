using SkiaSharp;

namespace Tessera.Imaging.Drawing;

/// <summary>What the colours of a row mean: a line with a bar and swatches, and a line of text under it.</summary>
internal sealed record Legend(string Caption)
{
    public const int Height = 56;

    private const float BarWidth = 200, Side = 14, Gap = 7;

    /// <summary>The labels of its ends, and its colour from 0 to 1.</summary>
    public (string Low, string High, Func<double, SKColor> Colour)? Bar { get; init; }

    public (string Label, SKColor Colour)[] Swatches { get; init; } = [];

    public float Width => Math.Max(Lettering.Width(Caption), Keys(canvas: null, 0, 0));

    public void Draw(SKCanvas canvas, float left, float top)
    {
        bool hasKeys = Keys(canvas, left, top + 12) > left;
        Lettering.Write(canvas, Caption, left, top + (hasKeys ? 46 : 24));
    }

    /// <summary>Draws it from the origin, with its bar as long as the width allows.</summary>
    public void DrawWithin(SKCanvas canvas, float width)
    {
        Keys(canvas, 1, 2, BarWidth + width + 2 * Gap - Keys(canvas: null, 0, 0));
        Lettering.Write(canvas, Caption, 1, 36);
    }

    /// <summary>Returns where the keys end. Without a canvas it only measures.</summary>
    private float Keys(SKCanvas? canvas, float x, float top, float barWidth = BarWidth)
    {
        using var paint = new SKPaint();
        void Label(string text, float after)
        {
            if (canvas is not null)
                Lettering.Write(canvas, text, x, top + Side - 2);
            x += Lettering.Width(text) + after;
        }
        void Patch(float width, Func<double, SKColor> colour)
        {
            x = MathF.Round(x);
            paint.Color = SKColors.Gray;
            canvas?.DrawRect(x - 1, top - 1, width + 2, Side + 2, paint);
            for (int step = 0; step < width; step++)
            {
                paint.Color = colour(step / (width - 1));
                canvas?.DrawRect(x + step, top, 1, Side, paint);
            }
            x += width + Gap;
        }

        if (Bar is var (low, high, ramp))
        {
            Label(low, Gap);
            Patch(MathF.Round(barWidth), ramp);
            Label(high, 3 * Gap);
        }
        foreach ((string label, SKColor colour) in Swatches)
        {
            Patch(Side, _ => colour);
            Label(label, 2 * Gap);
        }
        return x;
    }
}
