using System.CommandLine;
using System.Globalization;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class RenderCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "An image, or the file of --history." };
    private readonly Argument<string> outputPath = new("OUT.png");
    private readonly Option<string> style = new("--style") { HelpName = "STYLE", Description = "auto, colour, glyphs (ellipsoids, arrows, tripods) or plot." };
    private readonly Option<string> slice = new("--slice")
    {
        HelpName = "AXIS:N",
        Description = "An axis by the file's name for it, and a slice from 0, such as y:30 (default: the middle of z).",
    };
    private readonly InputOptions input = new(restores: false);
    private readonly Terminal terminal;

    public RenderCommand(Terminal terminal)
        : base("render", "Draw an image, a signal or a convergence history.")
    {
        this.terminal = terminal;
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in input.Options.Concat([style, slice]))
            Add(option);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        (string source, string target) = (parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath));
        ImageOptions options = input.Read(parsed);
        var look = new FigureOptions(
            parsed.Choice(style, ("auto", FigureStyle.Auto), ("colour", FigureStyle.Colour), ("glyphs", FigureStyle.Glyphs), ("plot", FigureStyle.Plot)),
            ReadSlice(parsed));
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        using var figure = new FigureFile(new Destination(target, context, source, options.MaskPath));
        if (HistorySheet.IsHistory(source, context.Store))
        {
            if (options != new ImageOptions() || look is not { Style: FigureStyle.Auto or FigureStyle.Plot, Slice: null })
                throw new InputException($"{source} is a convergence history, which is always drawn as a plot. Leave out the options.");
            figure.DrawHistory(source, context.Store);
        }
        else
        {
            using ImageStack stack = InputSpec.OpenStack(source, options, context);
            (int shown, look) = SliceOf(stack.Slicing, look, source);
            using ManifoldImage image = stack.Open(options with { Slice = shown });
            string title = Path.GetFileName(Path.TrimEndingDirectorySeparator(source));
            foreach (string warning in image.Warnings)
                terminal.Warn(warning);
            figure.Draw(
                [Panel.Of(stack.Slicing.Axes is [] ? title : $"{title}, {stack.Slicing.NameOf(shown)}", image)],
                look,
                cancellation);
        }
        terminal.Print($"Picture  {target}");
    }

    /// <summary>A batch shows its middle image, unless the slice is along a batch axis.</summary>
    private static (int Slice, FigureOptions Look) SliceOf(Slicing slicing, FigureOptions look, string path)
    {
        int[] place = Array.ConvertAll(slicing.Axes, axis => slicing.Whole.Shape[axis] / 2);
        if (look.Slice is not var (name, index)
            || AxisRoles.TryFind(name, Array.ConvertAll(slicing.Axes, slicing.Whole.AxisAt)) is not { } chosen)
            return (slicing.SliceAt(place), look);
        int length = slicing.Whole.Shape[slicing.Axes[chosen]];
        place[chosen] = index < length
            ? index
            : throw new InputException($"--slice {name}:{index} lies outside {path}. Give 0 to {length - 1}.");
        return (slicing.SliceAt(place), look with { Slice = null });
    }

    private (string Axis, int Index)? ReadSlice(ParseResult parsed) => parsed.GetValue(slice) is not { } text ? null
        : (text.Contains(':') ? text : $"z:{text}").Split(':') is [[_, ..] axis, var digits]
            && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int index)
            ? (axis, index)
            : throw OptionValues.Bad(slice, text, "an axis and a slice's number, such as z:18");
}
