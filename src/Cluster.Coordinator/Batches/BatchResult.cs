using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tessera.Coordinator.Outputs;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Coordinator.Batches;

/// <summary>What is kept of a slice's job. Checkpoints hold it.</summary>
/// <param name="Number">The slice.</param>
/// <param name="Report">The report of the slice's job, or null if the slice had nothing to restore.</param>
/// <param name="Warnings">All that its job gave.</param>
internal sealed record SliceResult(int Number, JsonObject? Report, string[] Warnings)
{
    /// <summary>A hash of its input.</summary>
    public ulong Fingerprint { get; init; }

    /// <summary>The lines of its convergence history.</summary>
    public string[] History { get; init; } = [];

    /// <inheritdoc cref="Recipes.JobPlan.AboutRecipe"/>
    public string Recipe { get; init; } = "";

    /// <inheritdoc cref="JobResult.AboutPeriodicAxes"/>
    public string PeriodicAxes { get; init; } = "";

    /// <summary>Whether an earlier run had finished it.</summary>
    [JsonIgnore]
    public bool WasResumed { get; init; }
}

/// <summary>All that the summary and the report tell of a finished batch. Its files are closed.</summary>
/// <param name="Spec">What the user asked for.</param>
/// <param name="Slicing">How the input was cut.</param>
/// <param name="Shown">One of the slices, for its size and kind.</param>
/// <param name="Slices">All of them, in order.</param>
/// <param name="Total">The time until the output was there.</param>
internal sealed record BatchResult(
    JobSpec Spec, Slicing Slicing, ManifoldImage Shown, SliceResult[] Slices, TimeSpan Total)
    : IRunResult
{
    /// <summary>
    /// The fields of a report that add up over the slices, and those of which the batch has the largest.
    /// </summary>
    private static readonly string[] Sums = ["energy", "gap", "unsettledMeans", "voxels", "tiles", "recoveries"],
        SumsOfThisRun = ["recoveries", "haloBytes", "coordinatorBytes", "scratchBytes", "storeTiles", "seconds"],
        Largest = ["iterations", "resumedFrom"];

    /// <summary>The reports of the slices that had something to restore.</summary>
    public JsonObject[] Reports { get; } = [.. Slices.Select(slice => slice.Report).OfType<JsonObject>()];

    /// <summary>The number at a path of fields, from each report that has it.</summary>
    public static double[] Numbers(IEnumerable<JsonNode?> reports, params string[] path) =>
    [
        .. reports.Select(report => path.Aggregate(report, (parent, name) => parent?[name])).OfType<JsonValue>()
            .Select(value => double.Parse(value.ToJsonString(), CultureInfo.InvariantCulture)),
    ];

    /// <summary>
    /// A report with a job's fields for the batch as a whole, and with those of each slice under `slices`.
    /// </summary>
    public JsonObject ToReport()
    {
        // A slice that has not converged speaks for the batch.
        var report = (JsonObject)Reports.OrderBy(one => (bool)one["converged"]!).First().DeepClone();
        JsonObject[] ofThisRun =
            [.. Slices.Where(slice => !slice.WasResumed).Select(slice => slice.Report).OfType<JsonObject>()];
        foreach (string name in Sums.Union(SumsOfThisRun))
            report[name] =
                Sum(report[name], [.. (SumsOfThisRun.Contains(name) ? ofThisRun : Reports).Select(one => one[name])]);
        foreach (string name in Largest)
            report[name] = Numbers(Reports, name).Cast<double?>().Max();
        double[] known = Numbers(Reports, "voxels", "known"), alphas = [.. Numbers(Reports, "alpha").Order()];
        report["alpha"] = alphas[alphas.Length / 2];
        report["meanMovement"] =
            Numbers(Reports, "meanMovement").Zip(known, (mean, count) => mean * count).Sum() / known.Sum();
        report["voxels"]!["outside"] =
            (double)report["voxels"]!["outside"]! + (Slices.Length - Reports.Length) * Shown.Size.Volume;
        report["seconds"]!["total"] = Total.TotalSeconds;
        report["faults"] = new JsonArray(
            [.. ofThisRun.SelectMany(one => one["faults"]!.AsArray()).Select(fault => fault!.DeepClone())]);
        JsonArray nodes =
        [
            .. ofThisRun.SelectMany(one => one["perNode"]!.AsArray()).GroupBy(node => (string)node!["address"]!)
                .Select(OfNode),
        ];
        (report["perNode"], report["nodes"], report["threads"]) = (nodes, nodes.Count, Numbers(nodes, "threads").Sum());
        report["resumedSlices"] = Slices.Count(slice => slice.WasResumed);
        report["batch"] = new JsonArray([.. Slicing.Axes.Select(axis => (JsonNode)Slicing.Whole.AxisAt(axis).Label)]);
        report["slices"] = new JsonArray([.. Slices.Select(OfSlice)]);
        return report;
    }

    private static JsonNode? Sum(JsonNode? like, JsonNode?[] all) => like is JsonObject fields
        ? new JsonObject(fields.Select(
            field => KeyValuePair.Create(field.Key, Sum(field.Value, [.. all.Select(one => one![field.Key])]))))
        : all.Contains(null) ? null : Numbers(all).Sum();

    private static JsonNode OfNode(IEnumerable<JsonNode?> visits)
    {
        JsonNode node = visits.Last()!.DeepClone();
        foreach (string name in (string[])["tiles", "seconds"])
            node[name] = Sum(node[name], [.. visits.Select(visit => visit![name])]);
        node["peakBytes"] = Numbers(visits, "peakBytes").Cast<double?>().Max();
        return node;
    }

    private JsonNode OfSlice(SliceResult slice)
    {
        JsonNode report =
            slice.Report?.DeepClone() ?? new JsonObject { ["iterations"] = 0, ["stopReason"] = "no-usable-voxel" };
        report["index"] = new JsonArray([.. Slicing.PlaceOf(slice.Number).Select(index => (JsonNode)index)]);
        report["warnings"] = new JsonArray([.. slice.Warnings.Select(text => (JsonNode)Wording.Plain.Render(text))]);
        return report;
    }
}
