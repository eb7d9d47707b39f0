using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>What it costs to lack memory, and how the time grows with the image.</summary>
internal static class LargeBench
{
    public static void Run(Bench bench)
    {
        Volume volume = bench.Dense(160 * Int3.One);
        var capped = new Table(
            $"{volume.Tensors:n0} tensors in one process, one run each:",
            "options", "tile", "iterations", "seconds", "of the uncapped time", "peak MB", "GB read from scratch", "GB written");
        foreach (string options in (string[])["--recipe dti", "--alpha 0.1 --tolerance 0 --iterations 40"])
        {
            Run roomy = bench.Denoise(volume.Path, options);
            foreach ((string line, Run run) in new[] { (options, roomy), ($"{options} --memory 400M", bench.Denoise(volume.Path, $"{options} --memory 400M")) })
            {
                capped.Row(
                    $"`{line}`", $"{run.Report["tileSize"]}", $"{run.Number("iterations")}",
                    $"{run.WallSeconds:f0}", $"{run.WallSeconds / roomy.WallSeconds:f2}",
                    $"{run.PeakBytes / 1e6:f0}", $"{run.Number("scratchBytes", "read") / 1e9:f0}", $"{run.Number("scratchBytes", "written") / 1e9:f0}");
            }
        }

        const string fixedWork = "--recipe dti --iterations 40";
        var growth = new Table($"Ten times the voxels (`{fixedWork}`), the fastest of three:", "tensors", "seconds", "of those, solving");
        foreach (Int3 size in (Int3[])[new(128, 128, 64), new(256, 256, 160)])
        {
            Volume sized = bench.Dense(size);
            Run run = Bench.Fastest(() => bench.Denoise(sized.Path, fixedWork), run => run.WallSeconds);
            growth.Row($"{sized.Tensors:n0}", $"{run.WallSeconds:f1}", $"{run.SolveSeconds:f1}");
        }
    }
}
