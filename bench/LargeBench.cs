using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>What it costs to lack memory.</summary>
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
    }
}
