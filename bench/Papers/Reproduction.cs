using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Tessera.Bench.Papers;

/// <summary>Runs every paper's experiments, and writes all tables and pictures to artifacts/papers.</summary>
internal static class Reproduction
{
    public static void Run(Bench bench)
    {
        if (bench.Data("fields") is { } fields && !Directory.Exists(fields))
            throw new DirectoryNotFoundException($"There is no folder {fields}. Check --data, or leave it out.");
        var clock = Stopwatch.StartNew();
        string folder = Path.Combine(Bench.Repository, "artifacts", "papers"), path = Path.Combine(folder, "README.md");
        DirectoryInfo drawn = Directory.CreateDirectory(Path.Combine(folder, Gallery.FolderName));
        (Lab lab, Page page) = (new Lab(bench), new Page());
        var gallery = new Gallery(page, drawn.FullName);
        new ProximalPointPaper(lab, page, gallery).Run();
        new DiscreteGradientPaper(lab, page, gallery).Run();
        new SurveyPaper(lab, page, gallery).Run();
        new InverseProblemsPaper(lab, page, gallery).Run();
        new DouglasRachfordPaper(lab, page, gallery).Run();

        string[] lines = [Introduction(bench.Data("") is not null, clock.Elapsed), .. page.Shortfalls, .. page.Lines, ""];
        File.WriteAllText(path, string.Join('\n', lines).ReplaceLineEndings("\n"));
        Console.WriteLine($"\nWrote {path} in {clock.Elapsed.TotalSeconds:f0} s.");
    }

    private static string Processor()
    {
        const string info = "/proc/cpuinfo";
        string? line = File.Exists(info) ? File.ReadLines(info).FirstOrDefault(entry => entry.StartsWith("model name", StringComparison.Ordinal)) : null;
        return line?.Split(':', 2)[1].Trim() ?? $"{RuntimeInformation.ProcessArchitecture}";
    }

    private static string Introduction(bool hasData, TimeSpan time) => $"""
        # The papers' experiments

        This page and its pictures are the output of

            dotnet run -c Release --project bench -- papers{(hasData ? " --data FOLDER" : "")}

        It took {time.TotalSeconds:f0} s on {Environment.ProcessorCount} cores ({Processor()}, {RuntimeInformation.FrameworkDescription}).
        `--data FOLDER` adds the rows on real data, from .npy copies of the examples of MVIRT (R. Bergmann) in `FOLDER/fields`:
        `camino_slice` and `camino_crop` (the Camino project, UCL), `vesuvius`, `sphere_image_noisy` and `sphere_image_truth`.
        They are not part of this repository, and no picture shows them.

        - A **stand-in** is an image of ours in place of one that is not available. A score depends on the image as much as on the method,
          so on a stand-in a difference in either direction says little. The order of the methods says more.
        - **Parameters** are options of `tessera denoise`, or of `deconvolve` where the input is blurred.
          [Models](../../docs/models.md) explains them.
        - **ΔSNR** is that of [`tessera compare`](../../docs/pictures.md). **Tuned** weights were moved along 1, 1.5, 2, 3, 5, 7, 10, … for as long as it rose.
        - Solvers have our default steps unless the parameters give others.
        - **Time** is that of solving, on all cores. The papers' times come from other machines and other image sizes.

        ## Shortfalls and disagreements

        | experiment | how |
        |---|---|
        """;
}
