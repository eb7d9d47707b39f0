using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class SynthCommand : Command
{
    private const double LeastLevel = 1e-6, MostLevel = 1e9;

    private readonly Argument<string> name = new("NAME") { Description = $"{SceneKind.Names}." };
    private readonly Argument<string> outputPath = new("OUT") { Description = "The noisy image. Its extension chooses the format." };
    private readonly Option<string> size = new("--size") { HelpName = "AxBxC", Description = "One length per axis, or one for all." };
    private readonly Option<string> seed = new("--seed") { HelpName = "N", Description = "Chooses the noise (default 1)." };
    private readonly Option<string> level = new("--noise") { HelpName = "LEVEL", Description = "σ for rician and gaussian, otherwise κ. 0 is none." };
    private readonly Option<string> blur = new("--blur") { HelpName = "KERNEL", Description = $"Blur before the noise is added: {Kernels.Forms}." };
    private readonly Option<string> truthPath = new("--truth") { HelpName = "FILE", Description = "Write the clean image too." };
    private readonly Option<string> model = new("--noise-model")
    {
        HelpName = "MODEL",
        Description = $"{string.Join(", ", Noise.Models.Select(entry => entry.Name))}. The default suits the image.",
    };

    private readonly Terminal terminal;

    public SynthCommand(Terminal terminal)
        : base("synth", "Make a test image with noise.")
    {
        this.terminal = terminal;
        Add(name);
        Add(outputPath);
        foreach (Option option in (Option[])[size, seed, level, model, blur, truthPath])
            Add(option);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        SceneKind kind = SceneKind.Named(parsed.GetRequiredValue(name));
        Scene clean = kind.Create(ReadSize(parsed));
        Noise noise = ReadNoise(parsed, kind.UsualNoise, clean);
        (string target, string? truth) = (parsed.GetRequiredValue(outputPath), parsed.GetValue(truthPath));
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        Scene seen = parsed.GetValue(blur) is { } kernel
            ? clean.Blurred(Kernels.Parse(Setting.Blur, kernel, clean.Size, context))
            : clean;
        var destination = new Destination(target, context, parsed.GetValue(blur));
        Destination? ofTruth = truth is null ? null : new Destination(truth, context, target);
        ComputedImage image = seen.With(noise).ImageFor(destination);

        // Starting the truth's file checks its path, so that neither is written unless both can be.
        if (ofTruth is not null)
            clean.ImageFor(ofTruth).CreateFile(ofTruth).Dispose();
        ProgressDisplay.Of("drawing", terminal, progress => image.Save(destination, progress));
        string state = noise.Level == 0 ? "clean" : $"{noise.Name} noise of level {noise.Level}";
        terminal.Print($"Output   {target}: {image.Info.ShapeText} of {clean.ManifoldName}, {state}");
        if (ofTruth is null)
            return;
        ProgressDisplay.Of("drawing the truth", terminal, progress => clean.ImageFor(ofTruth).Save(ofTruth, progress));
        terminal.Print($"Truth    {truth}");
    }

    private int[] ReadSize(ParseResult parsed)
    {
        const string expected = "up to three whole numbers, such as 64x64x32";
        double[] lengths = parsed.PositiveList(size, 'x', expected) ?? [];
        return lengths.All(length => double.IsInteger(length) && length <= 1 << 30)
            ? Array.ConvertAll(lengths, length => (int)length)
            : throw OptionValues.Bad(size, parsed.GetValue(size), expected);
    }

    private Noise ReadNoise(ParseResult parsed, Noise usual, Scene scene)
    {
        NoiseModel? named = parsed.Choice(model, [.. Noise.Models.Select(entry => (entry.Name, (NoiseModel?)entry.Model))]);
        double? given = parsed.Number(level, x => x is 0 or (>= LeastLevel and <= MostLevel), $"0, or a number from {LeastLevel:0e0} to {MostLevel:0e0}");
        int? chosenSeed = parsed.Whole(seed, least: 0);

        // Another model has its level in other units: σ is a tenth of the range of a grey, or of a radian.
        Noise noise = named is { } other && other != usual.Model ? new Noise(other, Level: 0.1) : usual;
        noise.CheckFits(scene.Codec.Manifold);
        if (given == 0 && (named is not null || chosenSeed is not null))
            throw new InputException("--noise-model and --seed have no effect with --noise 0. Leave them out.");
        return given == 0 ? new Noise(noise.Model, 0) : noise with { Level = given ?? noise.Level, Seed = chosenSeed ?? noise.Seed };
    }
}
