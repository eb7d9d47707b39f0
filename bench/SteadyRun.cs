using System.Diagnostics;
using System.Text.Json.Nodes;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>
/// The seconds that an iteration takes once a job is warm: on the clock, and summed over its processes.
/// </summary>
internal readonly record struct SteadyRun(double Elapsed, double Processor)
{
    public const string Model = "--manifold spd --alpha 0.3 --precision single --tolerance 0 --threads 1";

    /// <summary>
    /// Lets the job warm up for some iterations, and takes the best of three stretches of as many. Without nodes, the
    /// job runs in one process.
    /// </summary>
    public static SteadyRun Of(Bench bench, Volume volume, Int3 tile, int nodes, int iterations)
    {
        string[] options = $"{Model} --iterations 10000000 --progress json --tile {tile}".Split(' ');
        using ChildProcess job = nodes > 0
            ? ClusterBench.Coordinator(bench, volume.Path, nodes, options)
            : Bench.Tessera(["denoise", volume.Path, bench["out.nii"], .. options]);
        List<ChildProcess> workers = nodes > 0 ? ClusterBench.Join(job, nodes) : [];
        (int Iteration, double Clock, double Used) last = default;
        SteadyRun Stretch()
        {
            (int reached, var before) = (0, last);
            while (reached < before.Iteration + iterations)
                reached = (int)JsonNode.Parse(job.Await("\"iteration\""))!["iteration"]!;
            last = (reached, Stopwatch.GetElapsedTime(0).TotalSeconds,
                workers.Append(job).Sum(one => one.ProcessorSeconds));
            return new((last.Clock - before.Clock) / (reached - before.Iteration),
                (last.Used - before.Used) / (reached - before.Iteration));
        }

        try
        {
            Stretch();
            return Bench.Fastest(Stretch, stretch => stretch.Processor);
        }
        finally
        {
            workers.ForEach(node => node.Dispose());
        }
    }
}
