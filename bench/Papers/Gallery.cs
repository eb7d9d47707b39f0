using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;
using Tessera.Imaging;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;

namespace Tessera.Bench.Papers;

/// <summary>Draws the page's pictures into a folder, and puts them on the page.</summary>
internal sealed class Gallery(Page page, string folder)
{
    public const string FolderName = "papers";

    /// <summary>The truth, if there is one, the input, and other images of its kind.</summary>
    public void Images(string name, Sample sample, FigureStyle style, params (string Title, string Path)[] others)
    {
        (string Title, string Path)[] shown = [("input", sample.Path), .. others];
        shown = sample.Truth is null ? shown : [("truth", sample.Truth), .. shown];
        var options = new ImageOptions { Manifold = sample.Manifold };
        ManifoldImage[] images =
            Array.ConvertAll(shown, entry => ManifoldImage.Open(entry.Path, options, FileContext.Local));
        try
        {
            string titles = string.Join("; ", shown.Select(entry => entry.Title));
            using var figure = new FigureFile(LocalFiles.At(Place(name, sample, titles)));
            figure.Draw([.. shown.Zip(images, (entry, image) => Panel.Of(entry.Title, image))], new FigureOptions(style));
        }
        finally
        {
            Array.ForEach(images, image => image.Dispose());
        }
    }

    /// <summary>Each run's energy above a floor of its own, as a share of the first, on logarithmic axes.</summary>
    public void Decay(string name, Sample sample, IEnumerable<(string Label, Trial Trial, double Floor)> runs)
    {
        static NumericAutomatic Powers() =>
            new() { IntegerTicksOnly = true, LabelFormatter = power => power is >= 0 and < 5 ? $"{Math.Pow(10, power):0}" : $"1e{power:0}" };
        Lettering.LendToPlots();
        using var plot = new Plot();
        foreach ((string label, Trial trial, double floor) in runs)
        {
            Coordinates[] points = [.. trial.History.Where(round => round.Iteration > 0 && round.Energy > floor)
                .Select(round => new Coordinates(Math.Log10(round.Iteration), Math.Log10((round.Energy - floor) / (trial.History[0].Energy - floor))))];
            Scatter line = plot.Add.ScatterLine(points);
            (line.LegendText, line.LineWidth) = (label, 2);
        }
        (plot.Axes.Bottom.TickGenerator, plot.Axes.Left.TickGenerator) = (Powers(), Powers());
        plot.XLabel("iteration", Lettering.Small);
        plot.YLabel("(E − E*) / (E₀ − E*)", Lettering.Small);
        plot.ShowLegend(Alignment.LowerLeft);
        plot.SavePng(Place(name, sample, "The energy over the iterations"), 640, 400);
    }

    private string Place(string name, Sample sample, string description)
    {
        if (sample.IsReal)
            throw new InvalidOperationException($"{name} would show real data, which is not ours to publish.");
        page.Picture($"{FolderName}/{name}.png", description);
        return Path.Combine(folder, $"{name}.png");
    }
}
