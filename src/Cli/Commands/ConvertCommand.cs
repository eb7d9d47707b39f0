using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Coordinator.Batches;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Formats.Mif;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class ConvertCommand : Command
{
    private const double DefaultSigma = 0.8, DefaultRho = 0.35, WidestBlur = 50;

    private static readonly string[] Targets =
    [
        "fsl", "lower", "mrtrix",
        .. TensorMap.All.Select(map => map.Name.ToLowerInvariant()),
        "gaussian", "structure-tensor",
    ];

    private readonly Argument<string> inputPath = new("IN"), outputPath = new("OUT") { Description = "Its extension chooses the format." };
    private readonly Option<string> to = new("--to")
    {
        HelpName = "WHAT",
        Description =
            "Of tensors: the order and frame fsl, lower or mrtrix, or the map fa, md, l1, l2, l3, rd, v1 or colourfa. " +
            "Of a stack: gaussian. Of a grey image: structure-tensor.",
    };

    private readonly Option<string> sigma =
        new("--sigma")
        {
            HelpName = "S",
            Description = $"The blur before the gradient, in the shortest side of a voxel (default {DefaultSigma}).",
        };
    private readonly Option<string> rho = new("--rho") { HelpName = "R", Description = $"The blur of the gradient's outer product (default {DefaultRho})." };
    private readonly Option<bool> unwrap = new("--unwrap") { Description = "Unwrap a phase image, best after denoising it." };
    private readonly InputOptions input = new(restores: false);
    private readonly Terminal terminal;

    public ConvertCommand(Terminal terminal)
        : base("convert", "Change the format or the tensor order, or make an image of another kind.")
    {
        this.terminal = terminal;
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in (Option[])[to, unwrap, sigma, rho, .. input.Options])
            Add(option);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        double? Blur(Option<string> option) => parsed.Number(option, width => width is >= 0 and <= WidestBlur, $"a number from 0 to {WidestBlur}");
        (string source, string target, ImageOptions options) = (parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath), input.Read(parsed));
        string? what = parsed.Choice(to, [.. Targets.Select(name => (name, name))]);
        if (what != "structure-tensor" && (Blur(sigma) ?? Blur(rho)) is not null)
            throw new InputException("--sigma and --rho are settings of --to structure-tensor. Leave them out.");
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        var destination = new Destination(target, context);
        void Save(ComputedImage image, string?[] inputs)
        {
            if (options.Spacing is not null && what != "structure-tensor")
                throw new InputException("--spacing has no effect on convert, which keeps the input's. Leave it out.");
            ProgressDisplay.Of(
                "converting", terminal, progress => image.Save(destination.Protecting(inputs), progress));
            Array.ForEach(ArrayFormat.Losses(destination, image.Info), terminal.Warn);
            terminal.Print($"Output   {target}: {image.Info.ShapeText}");
        }

        bool unwraps = parsed.GetValue(unwrap);
        bool plain = options is { Manifold: null, MaskPath: null, TensorOrder: null, NamesAngles: false, Euler: null };
        if (unwraps && what is not null)
            throw new InputException("--unwrap and --to are two conversions. Give one.");
        if (what is "gaussian" or "structure-tensor" && !plain)
            throw new InputException(
                $"--to {what} takes plain numbers. " +
                "Leave out --manifold, --mask, --tensor-order, --degrees and --period.");
        if (unwraps || what == "structure-tensor")
        {
            using ImageStack stack = InputSpec.OpenStack(
                source,
                options with { Manifold = options.Manifold ?? (unwraps ? ValueKind.Circle.Name : "euclidean") },
                context);
            (double before, double after) = (Blur(sigma) ?? DefaultSigma, Blur(rho) ?? DefaultRho);
            SliceBySlice(
                stack,
                slices => unwraps
                    ? Unwrapped(slices, cancellation)
                    : Array.ConvertAll(
                        slices, grey => StructureTensor.Of(grey.Array.File, grey.Spacing, before, after)),
                Save);
            return;
        }

        if (options.Batch.Count > 0)
            throw new InputException(
                "--batch has no effect on this conversion, which takes each voxel alone. Leave it out.");
        using (ArrayFile file = ArrayFormat.OpenFile(source, context, options.Reading))
        {
            // The slices of a batch are converted together, unless that needs a look at their values.
            ValueKind? named = ValueKind.NamedIn(options);
            bool areNumbers = what is null && (plain
                ? ValueKind.Guess(file.Info, options) != ValueKind.Spd || file.Info.HasVoxelsBehindGrid
                : options.MaskPath is null && named != ValueKind.Spd
                    && AxisRoles.Batch(file, options, named).Axes.Length > 0);
            if (areNumbers || what == "gaussian")
            {
                foreach (string warning in file.Warnings)
                    terminal.Warn(warning);
                var numbers =
                    new MaskedArray(file, file.Info.GridRank ?? Conversions.RankFor(file.Info, destination), null);
                Save(
                    areNumbers
                        ? WithGradients(Conversions.Copy(numbers), file, destination)
                        : GaussianEstimate.Of(file),
                    [file.Path, .. file.Companions]);
                return;
            }
        }

        options =
            options with { IsWhole = true, Manifold = options.Manifold ?? (what is null ? null : ValueKind.Spd.Name) };
        using var image = InputSpec.OpenImage(source, options, context);
        foreach (string warning in image.Warnings)
            terminal.Warn(warning);
        Save(OfValues(image, what, destination), image.Paths);
    }

    private void SliceBySlice(
        ImageStack stack, Func<ManifoldImage[], ComputedImage[]> compute, Action<ComputedImage, string?[]> save)
    {
        List<ManifoldImage> slices = [];
        try
        {
            for (int slice = 0; slice < stack.Count; slice++)
                slices.Add(stack.Open(stack.Options with { Slice = slice }));
            foreach (string warning in slices.SelectMany(slice => slice.Warnings).DistinctBy(SliceWarnings.KindOf))
                terminal.Warn(warning);
            ComputedImage[] results = compute([.. slices]);
            save(
                stack.Slicing.Axes is []
                    ? results[0]
                    : stack.Join(results[0].Info, (slice, box) => results[slice].ReadInParts(box)),
                slices[0].Paths);
        }
        finally
        {
            slices.ForEach(slice => slice.Dispose());
        }
    }

    private ComputedImage[] Unwrapped(ManifoldImage[] phases, CancellationToken cancellation)
    {
        Unwrapping[] all = Array.ConvertAll(phases, phase => new Unwrapping(phase, cancellation));
        terminal.Print(
            $"Residues {all.Sum(one => one.Residues.Positive)} positive, {all.Sum(one => one.Residues.Negative)} " +
            $"negative; connected regions: {all.Sum(one => one.Regions)}");
        return Array.ConvertAll(all, one => one.Result);
    }

    /// <summary>An MRtrix file carries its scan's table. The other formats cannot.</summary>
    private ComputedImage WithGradients(ComputedImage copy, ArrayFile source, Destination target)
    {
        if (ArrayFormat.Of(target).Name != MifFile.FormatName)
        {
            if (source.Info.Gradients is not null)
                terminal.Warn(
                    $"{target.Path} cannot hold the table of gradients in {source.Path}. MRtrix's mrinfo exports it.");
            return copy;
        }

        double[][]? gradients =
            source.Info is { Gradients: null, Shape: [_, _, _, > 6 and var volumes], Placement: { IsUsable: true } place }
            ? new GradientFiles().Read(source, volumes)?.InScanner(place)
            : source.Info.Gradients;
        return copy with { Info = copy.Info with { Gradients = gradients } };
    }

    private ComputedImage OfValues(ManifoldImage image, string? what, Destination target) => what switch
    {
        _ when TensorMap.Named(what) is { } map => MapOf(image, map, ArrayFormat.Of(target).Name),
        null when !image.HoldsTensors => Conversions.Copy(image.Array),
        _ => Reordered(image, target, what is null ? null : Enum.Parse<TensorOrder>(what, ignoreCase: true)),
    };

    private ComputedImage MapOf(ManifoldImage image, TensorMap map, string format)
    {
        ComputedImage computed = map.For(format, image);
        if (map.IsDirection && format == MifFile.FormatName && image.TensorOrder != TensorOrder.Mrtrix
            && computed.Info.Placement is not { IsUsable: true })
        {
            terminal.Warn(
                $"{image.Array.File.Path} does not say how its grid lies in the scanner, " +
                "so the directions are not turned.");
        }

        return computed;
    }

    private ComputedImage Reordered(ManifoldImage image, Destination destination, TensorOrder? order)
    {
        (ComputedImage tensors, TensorTarget target) =
            Conversions.Of(image.Array, image.Codec, destination, order) is (var converted, { } made)
            ? (converted, made) : throw new InputException($"{image.Array.File.Path} does not hold 3x3 tensors, which that conversion needs.");
        Array.ForEach(target.Warnings(image.Array.File.Path), terminal.Warn);
        static string Name(TensorOrder? order) => order?.ToString().ToLowerInvariant() ?? "full matrices";
        terminal.Print($"Tensors  {Name(image.TensorOrder)} -> {Name(target.Order)}");
        return tensors;
    }
}
