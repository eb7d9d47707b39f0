using System.ComponentModel;
using System.Text.Json.Nodes;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>
/// The whole job beside MRtrix, its parts beside fused C++, and how it grows. The two sides of each row take turns, and
/// the fastest run of each counts.
/// </summary>
internal sealed class JobBench(Bench bench)
{
    private const int Volumes = 96;

    /// <summary>What the fused sweep needs on the large volume to come within 1e-4 of the minimum.</summary>
    private const int CeilingIterations = 13;

    private static readonly Int3 LargeGrid = new(144, 144, 94);

    private readonly Table table = new(
        $"The fastest of {Bench.Turns} runs on each side, taking turns. Two threads, unless it says one.",
        "measure", "Tessera", "the other", "ratio", "at most");

    public static void Run(Bench bench)
    {
        var job = new JobBench(bench);
        using var large = SimulatedScan.Of(bench, LargeGrid, Volumes);
        job.LargeScan(large);
        job.SmallScan();
        job.Fit(large);
        job.Solver();
        job.Growth(large);
    }

    private static double Mrtrix(string program, params string[] arguments) =>
        ChildProcess.Time(program, ["-quiet", "-force", "-nthreads", "2", .. arguments]);

    private static double SecondsOf(string program, params string[] arguments)
    {
        using var process = new ChildProcess(program, arguments);
        process.Finish();
        return (double)JsonNode.Parse(process.Output)!["seconds"]!;
    }

    private void Compare(string measure, double most, Func<double> ours, Func<double> theirs)
    {
        try
        {
            (double own, double other) = Bench.InTurns(ours, theirs);
            table.Row(measure, $"{own:f2} s", $"{other:f2} s", $"{own / other:f2}", $"{most}");
        }
        catch (Win32Exception missing)
        {
            table.Row(measure, "", $"not measured: {missing.Message}", "", $"{most}");
        }
    }

    private Run Restore(string scan, params string[] options) =>
        bench.Restore(null, "fit", scan, ["--threads", "2", .. options], bench["tensors.nii.gz"]);

    private Run WithMaps(SimulatedScan scan, string ending = "") =>
        Restore(scan.Images + ending, "--mask", scan.Mask, "--maps", bench["map"]);

    private void LargeScan(SimulatedScan scan)
    {
        ChildProcess.Time("gzip", "-1", "-k", scan.Images);
        string Map(string name) => bench[$"{name}.nii.gz"];
        foreach ((string ending, double most) in new[] { ("", 0.6), (".gz", 0.7) })
        {
            Compare(
                $"`fit --maps` of {LargeGrid}x{Volumes} as .nii{ending}, over dwi2tensor and tensor2metric",
                most,
                () => WithMaps(scan, ending).WallSeconds,
                () => Mrtrix(
                    "dwi2tensor", scan.Images + ending, "-fslgrad", scan.Vectors, scan.BValues, "-mask", scan.Mask,
                    "-b0", Map("s0"), Map("dt"))
                + Mrtrix(
                    "tensor2metric", Map("dt"), "-mask", scan.Mask, "-fa", Map("fa"), "-adc", Map("md"),
                    "-rd", Map("rd"), "-value", Map("l"), "-num", "1,2,3", "-vector", Map("v")));
        }
    }

    private void SmallScan()
    {
        const string Measure = "`fit` of the masked Philips scan, over dwidenoise and dwi2tensor";
        if (bench.Data("dti/philips2mm_") is not { } stem)
        {
            table.Row(Measure, "", "needs the data", "", "");
            return;
        }

        (string scan, string mask, string denoised) = (stem + "dwi.nii.gz", stem + "mask.nii.gz", bench["less.nii"]);
        double Masked() => Restore(scan, "--mask", mask).WallSeconds;
        Compare(Measure, 0.6, Masked, () => Mrtrix("dwidenoise", "-mask", mask, scan, denoised) + Mrtrix(
            "dwi2tensor", "-mask", mask, "-fslgrad", stem + "dwi.bvec", stem + "dwi.bval", denoised,
            bench["dt.nii.gz"]));
        Compare("the unmasked Philips scan, over the masked one", 1.5, () => Restore(scan).WallSeconds, Masked);
    }

    /// <summary>
    /// On one core, the survey's seconds are the processor time of all threads, the compiler's included.
    /// </summary>
    private void Fit(SimulatedScan scan)
    {
        const string Measure = "the survey and voxelwise fit on one core, over a fused weighted fit in C++";
        if (Compile("fit_ceiling", Measure) is not { } ceiling)
            return;
        double Survey()
        {
            string report = bench["pinned.json"];
            string[] job = ["fit", scan.Images, bench["tensors.nii"], "--mask", scan.Mask, "--report", report];
            ChildProcess.Time("taskset", ["-c", "0", .. Bench.CommandLine, .. job]);
            return (double)JsonNode.Parse(File.ReadAllText(report))!["seconds"]!["survey"]!;
        }

        Compare(Measure, 6, Survey, () => SecondsOf(ceiling, scan.Images, scan.Mask, scan.BValues, scan.Vectors));
    }

    private void Solver()
    {
        const string Measure = "solving 18 brains on one thread, over a fused float32 sweep in C++";
        (Volume few, Volume many) = (bench.Repeated(120_000), bench.Repeated(1_000_000));
        if (Compile("ceiling", Measure) is { } ceiling)
        {
            Compare(
                Measure,
                1.7,
                () => bench.Denoise(many.Path, "--alpha 0.1 --threads 1").SolveSeconds,
                () => SecondsOf(ceiling, many.Path, "0.1", $"{CeilingIterations}"));
        }

        double Peak(Volume volume) => MedianPeak(() => bench.Denoise(volume.Path, "--alpha 0.1 --threads 2"));
        double bytes = (Peak(many) - Peak(few)) / (many.Tensors - few.Tensors);
        table.Row("peak bytes per added tensor, from 2 to 18 brains", $"{bytes:f0}", "", "", "200");
    }

    private void Growth(SimulatedScan large)
    {
        using var small = SimulatedScan.Of(bench, new Int3(67, 66, 44), Volumes);
        using var many = SimulatedScan.Of(bench, new Int3(67, 66, 44), 10 * Volumes);
        using var huge = SimulatedScan.Of(bench, new Int3(310, 310, 203), Volumes / 4);
        using var few = SimulatedScan.Of(bench, LargeGrid, Volumes / 4);
        double Seconds(SimulatedScan scan) => WithMaps(scan).WallSeconds;
        Compare("ten times the voxels, up to the large scan", 11, () => Seconds(large), () => Seconds(small));
        Compare($"ten times its voxels, with {Volumes / 4} volumes", 11, () => Seconds(huge), () => Seconds(few));
        Compare($"{10 * Volumes} volumes, over {Volumes}", 11, () => Seconds(many), () => Seconds(small));
        (double ofMany, double ofFew) = (MedianPeak(() => WithMaps(many)), MedianPeak(() => WithMaps(small)));
        table.Row("their peak memory", $"{ofMany / 1e6:f0} MB", $"{ofFew / 1e6:f0} MB", $"{ofMany / ofFew:f2}", "");
    }

    private static double MedianPeak(Func<Run> run) =>
        Enumerable.Range(0, Bench.Turns).Select(_ => run().PeakBytes).Order()
            .ElementAt(Bench.Turns / 2);

    /// <summary>Returns the program, or null if its source is not beside the data.</summary>
    private string? Compile(string name, string measure)
    {
        if (bench.Data($"../baseline/{name}.cpp") is not { } source || !File.Exists(source))
        {
            table.Row(measure, "", $"needs baseline/{name}.cpp beside the data", "", "");
            return null;
        }

        ChildProcess.Time(
            "g++", "-O3", "-march=native", "-ffp-contract=fast", "-fno-math-errno", source, "-o", bench[name]);
        return bench[name];
    }
}
