using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace Tessera.Imaging.Drawing;

/// <summary>Values over a common x. One that is not finite leaves a gap.</summary>
internal sealed record Curve(string Label, double[] Values);

/// <summary>One plot, drawn by ScottPlot.</summary>
internal sealed record Chart(string XLabel, string YLabel, double[] X, Curve[] Curves)
{
    private static readonly Lock Gate = new();
    private static readonly SKColor[] Colours = [new(0xffd62728), new(0xff2ca02c), new(0xff1f77b4), new(0xffff7f0e), new(0xff9467bd), new(0xff17becf)];

    public static SKSizeI Size => new(640, 400);

    public static int MostCurves => Colours.Length;

    /// <summary>Angles are not joined, since a line would cross the plot at every wrap.</summary>
    public bool IsDotted { get; init; }

    /// <summary>Whether the values are logarithms to base 10, to be labelled as what they stand for.</summary>
    public bool IsLogarithmic { get; init; }

    public bool HasWholeX { get; init; }

    /// <summary>Values that the y axis must cover, so that charts side by side can share it.</summary>
    public double[] Cover { get; init; } = [];

    public (string Label, SKColor Colour)[] Keys => [.. Curves.Select((curve, i) => (curve.Label, ColourOf(i)))];

    public void Draw(SKCanvas canvas)
    {
        lock (Gate)
        {
            Lettering.LendToPlots();
            using var plot = new Plot();
            foreach ((int i, Curve curve) in Curves.Index().Where(entry => entry.Item.Values.Any(double.IsFinite)))
            {
                Scatter line = plot.Add.Scatter(X, Array.ConvertAll(curve.Values, y => double.IsFinite(y) ? y : double.NaN), Color.FromSKColor(ColourOf(i)));
                (line.LineWidth, line.MarkerSize) = IsDotted ? (0, 3.5f) : (1.5f, X.Length < 50 ? 5 : 1.5f);
            }

            plot.XLabel(XLabel, Lettering.Small);
            plot.YLabel(YLabel, Lettering.Small);
            if (HasWholeX)
                plot.Axes.Bottom.TickGenerator = new NumericAutomatic { IntegerTicksOnly = true };
            plot.Axes.Left.TickGenerator = new NumericAutomatic
            {
                IntegerTicksOnly = IsLogarithmic,
                LabelFormatter = y => IsLogarithmic ? $"{Math.Pow(10, y):0e0}" : $"{y + 0:g7}",
            };
            if (Cover.Length > 0 && Cover.Max() - Cover.Min() is > 0 and var range)
            {
                plot.Axes.AutoScaleX();
                plot.Axes.SetLimitsY(Cover.Min() - range / 20, Cover.Max() + range / 20);
            }

            using SKSurface surface = SKSurface.Create(new SKImageInfo(Size.Width, Size.Height));
            plot.Render(surface.Canvas, Size.Width, Size.Height);
            canvas.DrawSurface(surface, 0, 0);
        }
    }

    private SKColor ColourOf(int curve) => Colours[Curves.Length == 1 ? 2 : curve];
}
