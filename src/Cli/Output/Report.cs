using System.Text.Json;
using Tessera.Coordinator.Planning;
using Tessera.Solvers;

namespace Tessera.Cli.Output;

/// <summary>The file of --report. Programs read it, so its fields are only ever added to.</summary>
internal static class Report
{
    public static void Write(Outcome outcome, Stream stream)
    {
        Problem problem = outcome.Job.Problem;
        Census voxels = outcome.Job.Plan.Census;
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        json.WriteStartObject();
        json.WriteString("manifold", outcome.Image.ManifoldName);
        json.WriteString("solver", outcome.SolverName);
        json.WriteNumber("alpha", problem.Model.Alpha);
        json.WriteNumber("energy", outcome.Last.Energy);
        json.WriteNumber("iterations", outcome.Last.Iteration);
        json.WriteBoolean("converged", outcome.Converged);
        json.WriteString("stopReason", outcome.StopDescription.Code);
        json.WriteNull("gap");
        json.WriteString("tensorOrder", outcome.TensorOrderName);
        json.WriteNumber("meanMovement", outcome.Result.MeanMovement);
        json.WriteStartObject("voxels");
        json.WriteNumber("known", voxels.Known);
        json.WriteNumber("outside", voxels.Outside);
        json.WriteNumber("damaged", voxels.Damaged);
        json.WriteNumber("filled", voxels.Filled);
        json.WriteNumber("unfilled", outcome.Result.Unreached);
        json.WriteEndObject();
        json.WriteNumber("tiles", outcome.Job.Plan.Tiles.Count);
        json.WriteNumber("threads", outcome.Threads);
        json.WriteNumber("nodes", 1);
        json.WriteNumber("recoveries", 0);
        json.WriteNull("resumedFrom");
        json.WriteNumber("vectorBits", outcome.VectorBits);
        json.WriteStartObject("seconds");
        json.WriteNumber("total", outcome.Total.TotalSeconds);
        json.WriteNumber("solve", outcome.Result.SolveTime.TotalSeconds);
        json.WriteNumber("compute", outcome.Result.Effort.ComputeSeconds);
        json.WriteEndObject();
        json.WriteEndObject();
    }
}
