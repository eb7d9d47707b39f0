using System.CommandLine;
using System.Text.Json;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Imaging;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

internal sealed class CompareCommand : Command
{
    private readonly Argument<string> truthPath = new("TRUTH"), noisyPath = new("NOISY"), restoredPath = new("RESTORED");
    private readonly Option<string> reportPath = new("--report") { HelpName = "FILE.json", Description = "Write the figures." };
    private readonly InputOptions input = new(restores: false, hasBatch: false);
    private readonly Terminal terminal;

    public CompareCommand(Terminal terminal)
        : base("compare", "Measure how much nearer to the truth a restored image is.")
    {
        this.terminal = terminal;
        foreach (Argument argument in (Argument[])[truthPath, noisyPath, restoredPath])
            Add(argument);
        foreach (Option option in input.Options.Append(reportPath))
            Add(option);
        SetAction((parsed, cancellation) => Task.Run(() => Run(parsed, cancellation), cancellation));
    }

    private static void WriteReport(Stream stream, string manifold, Comparison comparison)
    {
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        void Write(string name, double? value)
        {
            if (value is { } number && double.IsFinite(number))
                json.WriteNumber(name, number);
            else
                json.WriteNull(name);
        }

        json.WriteStartObject();
        json.WriteString("manifold", manifold);
        Write("voxels", comparison.Voxels);
        Write("leftOut", comparison.LeftOut);
        Write("deltaSnr", comparison.DeltaSnr);
        foreach ((string name, Deviation deviation) in ((string, Deviation)[])[("noisy", comparison.Noisy), ("restored", comparison.Restored)])
        {
            json.WriteStartObject(name);
            Write("meanDistance", deviation.MeanDistance);
            Write("meanSquaredDistance", deviation.MeanSquare);
            Write("psnr", deviation.Psnr);
            json.WriteEndObject();
        }
        json.WriteEndObject();
    }

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        ImageOptions options = input.Read(parsed) with { IsWhole = true };
        if (options.Spacing is not null)
            throw new InputException("--spacing has no effect, because compare looks at each voxel alone. Leave it out.");
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        using ManifoldImage truth = InputSpec.OpenImage(parsed.GetRequiredValue(truthPath), options, context);
        options = options with { Manifold = truth.ManifoldName };
        using ManifoldImage noisy = InputSpec.OpenImage(parsed.GetRequiredValue(noisyPath), options, context);
        using ManifoldImage restored = InputSpec.OpenImage(parsed.GetRequiredValue(restoredPath), options, context);
        using AtomicFile? report =
            parsed.GetValue(reportPath) is { } path ? AtomicFile.Reserve(path, [.. truth.Paths, .. noisy.Paths, .. restored.Paths]) : null;
        foreach (string warning in truth.Warnings.Union(noisy.Warnings).Union(restored.Warnings))
            terminal.Warn(warning);

        Comparison comparison = ProgressDisplay.While(
            ProgressStyle.Auto,
            terminal,
            display => Comparison.Of(truth, noisy, restored, share => display.Advance("comparing", share)));
        string leftOut = comparison.LeftOut == 0 ? "" : $"; {comparison.LeftOut:N0} more are damaged or missing in the noisy or the restored image";
        terminal.Print($"Voxels          {comparison.Voxels:N0} of {truth.ManifoldName}{leftOut}");
        terminal.Print($"Mean distance   {comparison.Noisy.MeanDistance:g4} noisy, {comparison.Restored.MeanDistance:g4} restored");
        if (comparison.Noisy.Psnr is { } psnr)
            terminal.Print($"PSNR            {psnr:f2} dB noisy, {comparison.Restored.Psnr:f2} dB restored");
        terminal.Print($"ΔSNR            {(double.IsNaN(comparison.DeltaSnr) ? "none: both equal the truth" : $"{comparison.DeltaSnr:f2} dB")}");
        if (report is null)
            return;
        WriteReport(report.Stream, truth.ManifoldName, comparison);
        report.Commit();
    }
}
