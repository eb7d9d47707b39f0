using System.Text.Json.Nodes;
using Tessera.Coordinator.Batches;
using Tessera.Imaging;
using Tessera.Solvers;

namespace Tessera.Cli.Output;

/// <summary>The few lines that a person reads after a batch.</summary>
internal static class BatchSummary
{
    public static void Print(BatchResult batch, Terminal terminal)
    {
        (ManifoldImage image, JsonObject[] reports) = (batch.Shown, batch.Reports);
        SliceResult first = batch.Slices.First(slice => slice.Report is not null);
        double Sum(params string[] path) => BatchResult.Numbers(reports, path).Sum();
        string Range(string field) => BatchResult.Numbers(reports, field) is var all && all.Min() < all.Max()
            ? $"{all.Min():g6} to {all.Max():g6}"
            : $"{all[0]:g6}";

        string grid = string.Join('x', Enumerable.Range(0, image.GridRank).Select(axis => image.Size[axis]));
        string axes = string.Join(" and ", batch.Slicing.Axes.Select(axis => batch.Slicing.Whole.AxisAt(axis).Title));
        terminal.Print(
            $"Input    {batch.Spec.Input.Path}: {Plural.Of(batch.Slices.Length, "slice")} along {axes}, " +
            $"each {grid} {image.ManifoldName}{first.PeriodicAxes}");
        (int resumed, int empty) =
            (batch.Slices.Count(slice => slice.WasResumed), batch.Slices.Length - reports.Length);
        if (resumed + empty > 0)
            terminal.Print($"Slices   {resumed} done by an earlier run, {empty} without data");
        terminal.Print(
            $"Voxels   {Sum("voxels", "known")} known, {Sum("voxels", "damaged")} damaged, " +
            $"{Sum("voxels", "filled")} to fill, {Sum("voxels", "outside") + empty * image.Size.Volume} outside");
        terminal.Print($"Recipe   {string.Join("; ", batch.Slices.Select(slice => slice.Recipe).Except([""]))}");
        terminal.Print(
            $"Solver   {reports[0]["solver"]}, alpha {Range("alpha")}: stopped after {Range("iterations")} " +
            $"iterations, and {reports.Count(report => (bool)report["converged"]!)} of {reports.Length} converged");
        terminal.Print($"Output   {batch.Spec.Target} in {batch.Total.TotalSeconds:f2} s");
    }
}
