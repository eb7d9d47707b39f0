using SkiaSharp;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Drawing;

/// <summary>A PNG file to draw into. Its path is checked at once; the drawing libraries are loaded only when it is drawn.</summary>
internal sealed class FigureFile(Destination destination) : IDisposable
{
    private readonly AtomicFile file = destination.Path.EndsWith(".png", StringComparison.OrdinalIgnoreCase)
        ? AtomicFile.Reserve(destination)
        : throw new InputException($"{destination.Path} would be a PNG picture. End its name in .png.");

    /// <summary>Draws any number of images of one size and kind in a row, with one scale and one legend.</summary>
    public void Draw(IReadOnlyList<Panel> panels, FigureOptions options, CancellationToken cancellation = default)
    {
        Panel first = panels[0];
        if (panels.FirstOrDefault(panel => panel.Source.Size != first.Source.Size || panel.Codec.Manifold != first.Codec.Manifold) is { } odd)
            throw new InputException($"{odd.Title} and {first.Title} differ in size or kind. Draw them apart.");
        var section = new Section(first, options.Slice, destination.Context.ThreadsWithinMemory);
        bool hasGlyphs = Glyphs.ExistFor(first), isSmall = Math.Max(section.Rows, section.Columns) <= SliceSheet.MostGlyphs;
        Save(options.Style switch
        {
            FigureStyle.Auto or FigureStyle.Plot when section.IsSignal => SignalSheet.Of(panels, section, cancellation),
            FigureStyle.Plot => throw new InputException(
                $"{Setting.Style.Mention("plot")} is for signals, and this grid is {first.Source.Size}. Leave it out."),
            FigureStyle.Glyphs when !hasGlyphs => throw new InputException(
                $"{Setting.Style.Mention("glyphs")} is for tensors, angles, directions and rotations. Leave it out."),
            FigureStyle.Glyphs => SliceSheet.AsGlyphs(panels, section, cancellation),
            FigureStyle.Auto when hasGlyphs && isSmall => SliceSheet.AsGlyphs(panels, section, cancellation),
            _ => SliceSheet.InColour(panels, section, cancellation),
        });
    }

    /// <summary>Draws diffusion tensors on a grid of two or three axes, before and after they were restored.</summary>
    public void DrawAnisotropy(
        IRestorable input, ManifoldImage result, Underlay underlay, CancellationToken cancellation) =>
        Save(AnisotropySheet.Of(input, result, underlay, destination.Context.ThreadsWithinMemory, cancellation));

    public void DrawHistory(string historyPath, IStore store) => Save(HistorySheet.Of(historyPath, store));

    /// <summary>Charts side by side, over the same counts and with the same curves. Their values start at 0.</summary>
    public void DrawCharts(string counted, double[] counts, (string Title, Curve[] Curves)[] plots, string caption)
    {
        Chart[] charts = Array.ConvertAll(plots, plot => new Chart(counted, plot.Title, counts, plot.Curves)
        {
            Cover = [0, .. plot.Curves.SelectMany(curve => curve.Values).Where(double.IsFinite)],
            HasWholeX = true,
        });
        var row = new Row([.. charts.Select(chart => (Action<SKCanvas>)chart.Draw)], new Legend(caption) { Swatches = charts[0].Keys });
        Save(new Sheet([.. plots.Select(plot => plot.Title)], Chart.Size, [row]));
    }

    public void Dispose() => file.Dispose();

    private void Save(Sheet sheet)
    {
        sheet.Save(file.Stream);
        file.Commit();
    }
}
