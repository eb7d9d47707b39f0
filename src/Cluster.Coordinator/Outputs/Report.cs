using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Coordinator.Monitoring;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

namespace Tessera.Coordinator.Outputs;

/// <summary>A job's report. Programs read it, so fields are only ever added to it.</summary>
internal static class Report
{
    /// <summary>Stands for the address of the coordinator's own process.</summary>
    public const string OwnProcess = "this process";

    public static void Write(JsonObject report, Stream stream)
    {
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        report.WriteTo(json);
    }

    public static JsonObject Of(JobResult job)
    {
        (JobMetrics metrics, Census voxels) = (job.Metrics, job.Voxels);
        var report = new JsonObject
        {
            ["manifold"] = job.Input.ManifoldName,
            ["recipe"] = job.Plan.Recipe.Name,
            ["solver"] = job.Problem.Method.Name,
            ["precision"] = job.Problem.At(job.State).Precision.ToString().ToLowerInvariant(),
            ["alpha"] = job.Problem.Model.Alpha,
            ["beta"] = job.Problem.Model.Regularizer.SecondWeight,
            ["energy"] = job.Last.Energy,
            ["iterations"] = job.Last.Iteration,
            ["tolerance"] = job.Plan.Stop.Tolerance,
            ["converged"] = job.State.HasConverged,
            ["stopReason"] = job.StopDescription.Code,
            ["gap"] = job.Last.Gap,
            ["tensorOrder"] = job.TensorOrderName,
            ["periodic"] = List(Enumerable.Range(0, job.Input.GridRank), axis => job.Problem.Periodic[axis] == 1),
            ["meanMovement"] = job.Solution.MeanMovement,
            ["unsettledMeans"] = job.State.UnsettledMeans,
            ["voxels"] = Numbers(
                ("known", voxels.Known), ("outside", voxels.Outside), ("damaged", voxels.Damaged),
                ("filled", voxels.Filled), ("unfilled", job.Solution.Unreached)),
            ["tiles"] = job.Survey.Tiles.Count,
            ["tileSize"] = job.Survey.Tiling.TileSize.ToString(),
            ["threads"] = metrics.Nodes.Sum(node => node.Threads),
            ["nodes"] = metrics.Nodes.Count,
            ["recoveries"] = metrics.Recoveries,
            ["resumedFrom"] = metrics.ResumedFrom,
            ["vectorBits"] = metrics.Nodes.Min(node => node.VectorBits),
            ["haloBytes"] = Numbers(("total", metrics.Cost.HaloBytes), ("betweenNodes", metrics.Cost.RemoteHaloBytes)),
            ["coordinatorBytes"] = job.CoordinatorBytes,
            ["scratchBytes"] = Numbers(("read", metrics.Cost.ScratchRead), ("written", metrics.Cost.ScratchWritten)),
            ["storeTiles"] = Numbers(("read", metrics.StoreTiles.Read), ("written", metrics.StoreTiles.Written)),
            ["perNode"] = List(metrics.PerNode, node => Of(node.Value, metrics.Addresses.GetValueOrDefault(node.Key))),
            ["faults"] = Of(metrics.Faults.All),
            ["seconds"] = Numbers(
                ("total", job.Total.TotalSeconds), ("join", metrics.JoinTime.TotalSeconds),
                ("survey", metrics.SurveyTime.TotalSeconds), ("load", metrics.LoadTime.TotalSeconds),
                ("solve", metrics.SolveTime.TotalSeconds), ("collect", metrics.CollectTime.TotalSeconds),
                ("compute", metrics.Cost.ComputeSeconds)),
        };
        if (job.Input is DiffusionScan scan)
            report["scan"] = Of(scan, job.Survey.Remarks);
        (TissueChange white, TissueChange grey, TissueChange fluid) = job.Tissue ?? default;
        (string Name, TissueChange Change)[] classes = [("whiteMatter", white), ("greyMatter", grey), ("fluid", fluid)];
        foreach ((string name, TissueChange change) in classes.Where(tissue => tissue.Change.Voxels > 0))
            report[name] = Of(change);
        if (job.Solution.Spec.Tissue?.FluidDiffusivity is { } bound)
            report["fluidDiffusivity"] = bound;
        foreach ((string name, long before, long after) in job.Counts)
            report.Add(name, Numbers(("before", before), ("after", after)));
        return report;
    }

    public static JsonArray Of(IEnumerable<Fault> faults) => List(faults, fault => new JsonObject
    {
        ["kind"] = fault.Kind,
        ["iteration"] = fault.Iteration,
        ["node"] = fault.Node,
        ["secondsLost"] = fault.SecondsLost,
    });

    private static JsonArray List<TItem>(IEnumerable<TItem> items, Func<TItem, JsonNode> json) =>
        [.. items.Select(json)];

    private static JsonObject Numbers(params (string Name, JsonNode? Value)[] fields) =>
        new(fields.Select(field => KeyValuePair.Create(field.Name, field.Value)));

    private static JsonObject Of(NodeMetrics node, string? address) => new()
    {
        ["address"] = address ?? OwnProcess,
        ["threads"] = node.Resources.Threads,
        ["cores"] = node.Resources.Cores,
        ["tiles"] = node.Tiles,
        ["peakBytes"] = address is null ? SpentBuffers.PeakOfProcess : node.PeakBytes,
        ["seconds"] = Numbers(("compute", node.ComputeSeconds), ("waiting", node.WaitingSeconds)),
    };

    private static JsonObject Of(TissueChange change) => Numbers(
        ("voxels", change.Voxels),
        ("faBefore", (float)change.Before.Anisotropy), ("faAfter", (float)change.After.Anisotropy),
        ("mdBefore", (float)change.Before.Diffusivity), ("mdAfter", (float)change.After.Diffusivity));

    private static JsonObject Of(DiffusionScan input, long[] remarks)
    {
        Scan scan = input.Scan;
        var json = new JsonObject
        {
            ["volumes"] = scan.Volumes,
            ["leftOut"] = List(Enumerable.Range(0, scan.Volumes).Except(scan.Used), volume => volume),
        };
        if (input is not FittedScan fitted)
            return json;
        (long[] outliers, long[] missing) = FittedScan.Unused(remarks);
        json["noise"] = fitted.Sigma;
        json["noiseModel"] = fitted.Sigma is null ? null : fitted.HasFloor ? "rician" : "gaussian";
        json["noiseCorrelation"] = fitted.TensorNoise is { } noise
            ? List(Enumerable.Range(0, 3), axis => (float)noise.Correlation(axis, lag: 1))
            : null;
        (json["outliers"], json["missing"]) = (List(outliers, count => count), List(missing, count => count));
        json["faultySlices"] = List(fitted.Faults, fault => Numbers(
            ("volume", scan.Used[fault.Image]), ("axis", fault.Axis), ("slice", fault.Slice),
            ("factor", (float)Math.Exp(fault.Excess))));
        return json;
    }
}
