using System.Globalization;
using System.Text.Json.Nodes;
using Tessera.Cli;

namespace Tessera.Bench.Papers;

/// <summary>Runs the product's commands on files in the scratch folder. There are hundreds of short runs, so they share this process.</summary>
internal sealed class Lab(Bench bench)
{
    private readonly Dictionary<(Sample, string), Trial> trials = [];
    private readonly HashSet<string> compiled = [];
    private int files;

    public string NewFile(string extension = "npy") => bench[$"{files++}.{extension}"];

    public Sample Synth(string scene, string manifold, string options, string? kernel = null)
    {
        (string noisy, string truth) = (NewFile(), NewFile());
        options += kernel is null ? "" : $" --blur {kernel}";
        Tessera(["synth", scene, noisy, "--truth", truth], options);
        return new Sample(noisy, manifold, $"`synth {scene} {options}`", truth) { Kernel = kernel };
    }

    /// <summary>A file of the data folder's fields/, or null without --data.</summary>
    public Sample? Real(string name, string manifold, string origin, string? truth = null) => bench.Data($"fields/{name}.npy") is { } path
        ? new Sample(path, manifold, origin, truth is null ? null : bench.Data($"fields/{truth}.npy")) { IsReal = true }
        : null;

    public Sample Convert(Sample source, string manifold, string options)
    {
        string path = NewFile();
        Tessera(["convert", source.Path, path], options);
        return new Sample(path, manifold, $"{source.Origin}, then `convert {options}`") { IsReal = source.IsReal };
    }

    /// <summary>Denoises, or deconvolves a sample that has a kernel. A run that was made before is not repeated.</summary>
    public Trial Restore(Sample sample, string options)
    {
        if (trials.TryGetValue((sample, options), out Trial? known))
            return known;
        (string output, string report, string history) = (NewFile(), NewFile("json"), NewFile("csv"));
        string[] command = sample.Kernel is null ? ["denoise"] : ["deconvolve", "--kernel", sample.Kernel];
        command = [.. command, sample.Path, output, "--manifold", sample.Manifold, "--report", report, "--history", history];

        // A short run first keeps the just-in-time compiler out of the time.
        if (compiled.Add($"{command[0]} {sample.Manifold} {string.Concat(options.Where(char.IsLetter))}"))
            Tessera(command, $"{options.Split(" --iterations")[0]} --iterations 2");
        Tessera(command, options);
        (int, double)[] rounds = [.. File.ReadLines(history).Skip(1).Select(line => line.Split(','))
            .Select(cells => (int.Parse(cells[0], CultureInfo.InvariantCulture), double.Parse(cells[1], CultureInfo.InvariantCulture)))];
        double deltaSnr = sample.Truth is null ? double.NaN : (double)Compare(sample, output)["deltaSnr"]!;
        return trials[(sample, options)] = new Trial(output, options, (double)Read(report)["seconds"]!["solve"]!, rounds, deltaSnr);
    }

    /// <summary>Runs exactly this many iterations.</summary>
    public Trial Restore(Sample sample, string options, int iterations) => Restore(sample, $"{options} --iterations {iterations} --tolerance 0");

    /// <summary>The default solver, far beyond its usual tolerance: what other solvers are measured against.</summary>
    public Trial Minimum(Sample sample, string model) => Restore(sample, $"{model} --iterations 10000 --tolerance 1e-8");

    /// <summary>The report of compare.</summary>
    public JsonNode Compare(Sample sample, string restored)
    {
        string report = NewFile("json");
        Tessera(["compare", sample.Truth!, sample.Path, restored, "--report", report], $"--manifold {sample.Manifold}");
        return Read(report);
    }

    private static JsonNode Read(string report) => JsonNode.Parse(File.ReadAllText(report))!;

    private static void Tessera(string[] command, string options)
    {
        using var errors = new StringWriter(CultureInfo.InvariantCulture);
        Task<int> run = App.RunAsync([.. command, .. options.Split(' ')], new Terminal(TextWriter.Null, errors), CancellationToken.None);
        if (run.GetAwaiter().GetResult() != ExitCode.Done)
            throw new InvalidOperationException($"tessera {string.Join(' ', command)} {options} failed: {errors}");
    }
}
