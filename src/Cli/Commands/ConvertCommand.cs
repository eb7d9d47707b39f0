using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Formats;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class ConvertCommand : Command
{
    private const double DefaultSigma = 0.8, DefaultRho = 0.35, WidestBlur = 50;

    private readonly Argument<string> inputPath = new("IN"), outputPath = new("OUT");
    private readonly Option<string> to = new("--to") { HelpName = "WHAT", Description = "gaussian (from a stack) or structure-tensor (from a grey image).", Required = true };
    private readonly Option<string> sigma = new("--sigma") { HelpName = "S", Description = $"The blur before the gradient, in voxels (default {DefaultSigma})." };
    private readonly Option<string> rho = new("--rho") { HelpName = "R", Description = $"The blur of the gradient's outer product (default {DefaultRho})." };
    private readonly Terminal terminal;

    public ConvertCommand(Terminal terminal)
        : base("convert", "Make an image of another kind.")
    {
        this.terminal = terminal;
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in (Option[])[to, sigma, rho])
            Add(option);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        double? Blur(Option<string> option) => parsed.Number(option, width => width is >= 0 and <= WidestBlur, $"a number from 0 to {WidestBlur}");
        bool isStack = parsed.Choice(to, ("gaussian", true), ("structure-tensor", false));
        if (isStack && (Blur(sigma) ?? Blur(rho)) is not null)
            throw new InputException("--sigma and --rho are settings of --to structure-tensor. Leave them out.");
        using ArrayFile file = ArrayFormat.OpenFile(parsed.GetRequiredValue(inputPath));
        ComputedImage image = isStack ? GaussianEstimate.Of(file) : StructureTensor.Of(file, Blur(sigma) ?? DefaultSigma, Blur(rho) ?? DefaultRho);
        image.Save(parsed.GetRequiredValue(outputPath), [file.Path], cancellation);
        terminal.Print($"Output   {parsed.GetValue(outputPath)}: {image.Info.ShapeText}");
    }
}
