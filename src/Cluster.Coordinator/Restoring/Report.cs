using System.Text.Json;
using Tessera.Coordinator.Planning;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Restoring;

/// <summary>The file of --report. Programs read it, so its fields are only ever added to.</summary>
internal static class Report
{
    /// <summary>In place of an address.</summary>
    public const string OwnProcess = "this process";

    public static void Write(Outcome outcome, Stream stream)
    {
        Problem problem = outcome.Job.Problem;
        Census voxels = outcome.Voxels;
        Ledger ledger = outcome.Ledger;
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        json.WriteStartObject();
        json.WriteString("manifold", outcome.Image.ManifoldName);
        json.WriteString("recipe", outcome.Recipe.Name);
        json.WriteString("solver", outcome.SolverName);
        json.WriteString("precision", outcome.PrecisionName);
        json.WriteNumber("alpha", problem.Model.Alpha);
        WriteOptional(json, "beta", problem.Model.Regularizer.SecondWeight);
        json.WriteNumber("energy", outcome.Last.Energy);
        json.WriteNumber("iterations", outcome.Last.Iteration);
        json.WriteNumber("tolerance", outcome.Job.Stop.Tolerance);
        json.WriteBoolean("converged", outcome.Converged);
        json.WriteString("stopReason", outcome.StopDescription.Code);
        WriteOptional(json, "gap", outcome.Last.Gap);
        json.WriteString("tensorOrder", outcome.TensorOrderName);
        json.WriteNumber("meanMovement", outcome.Result.MeanMovement);
        json.WriteNumber("unsettledMeans", outcome.Result.Course.UnsettledMeans);
        json.WriteStartObject("voxels");
        json.WriteNumber("known", voxels.Known);
        json.WriteNumber("outside", voxels.Outside);
        json.WriteNumber("damaged", voxels.Damaged);
        json.WriteNumber("filled", voxels.Filled);
        json.WriteNumber("unfilled", outcome.Result.Unreached);
        json.WriteEndObject();
        DiffusionReport.Write(outcome, json);
        if (outcome.Residues is var (before, after))
        {
            json.WriteStartObject("residues");
            json.WriteNumber("before", before);
            json.WriteNumber("after", after);
            json.WriteEndObject();
        }
        json.WriteNumber("tiles", outcome.Job.Plan.Tiles.Count);
        json.WriteString("tileSize", outcome.Job.Plan.Tiling.TileSize.ToString());
        json.WriteNumber("threads", ledger.Nodes.Sum(node => node.Threads));
        json.WriteNumber("nodes", ledger.Nodes.Count);
        json.WriteNumber("recoveries", ledger.Recoveries);
        WriteOptional(json, "resumedFrom", ledger.ResumedFrom);
        json.WriteNumber("vectorBits", ledger.Nodes.Min(node => node.VectorBits));
        json.WriteStartObject("haloBytes");
        json.WriteNumber("total", ledger.Effort.HaloBytes);
        json.WriteNumber("betweenNodes", ledger.Effort.RemoteHaloBytes);
        json.WriteEndObject();
        json.WriteNumber("coordinatorBytes", outcome.CoordinatorBytes);
        json.WriteStartObject("scratchBytes");
        json.WriteNumber("read", ledger.Effort.ScratchRead);
        json.WriteNumber("written", ledger.Effort.ScratchWritten);
        json.WriteEndObject();

        json.WriteStartObject("storeTiles");
        json.WriteNumber("read", ledger.StoreTiles.Read);
        json.WriteNumber("written", ledger.StoreTiles.Written);
        json.WriteEndObject();

        WriteNodes(ledger, json);
        WriteFaults(ledger.Faults.All, json);
        json.WriteStartObject("seconds");
        json.WriteNumber("total", outcome.Total.TotalSeconds);
        json.WriteNumber("join", ledger.JoinTime.TotalSeconds);
        json.WriteNumber("survey", outcome.Survey.TotalSeconds);
        json.WriteNumber("load", ledger.TransferTime.Load.TotalSeconds);
        json.WriteNumber("solve", ledger.SolveTime.TotalSeconds);
        json.WriteNumber("collect", (ledger.TransferTime.Collect + outcome.Commit).TotalSeconds);
        json.WriteNumber("compute", ledger.Effort.ComputeSeconds);
        json.WriteEndObject();
        json.WriteEndObject();
    }

    public static void WriteOptional(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number)
            json.WriteNumber(name, number);
        else
            json.WriteNull(name);
    }

    public static void WriteFaults(IEnumerable<Fault> faults, Utf8JsonWriter json)
    {
        json.WriteStartArray("faults");
        foreach (Fault fault in faults)
        {
            json.WriteStartObject();
            json.WriteString("kind", fault.Kind);
            json.WriteNumber("iteration", fault.Iteration);
            json.WriteString("node", fault.Node);
            json.WriteNumber("secondsLost", fault.SecondsLost);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteNodes(Ledger ledger, Utf8JsonWriter json)
    {
        json.WriteStartArray("perNode");
        foreach ((int node, NodeUse use) in ledger.Uses)
        {
            string? address = ledger.Addresses.GetValueOrDefault(node);
            json.WriteStartObject();
            json.WriteString("address", address ?? OwnProcess);
            json.WriteNumber("threads", use.Offer.Threads);
            json.WriteNumber("cores", address is null ? Environment.ProcessorCount : use.Offer.Cores);
            json.WriteNumber("tiles", use.Tiles);
            WriteOptional(json, "peakBytes", address is null ? SpentBuffers.PeakOfProcess : use.PeakBytes);
            json.WriteStartObject("seconds");
            json.WriteNumber("compute", use.ComputeSeconds);
            json.WriteNumber("waiting", use.WaitingSeconds);
            json.WriteEndObject();
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
