using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Cli.Output;

/// <summary>The few lines that a person reads after a run.</summary>
internal static class Summary
{
    public static void Print(JobResult job, Terminal terminal)
    {
        Census voxels = job.Voxels;
        long unreached = job.Solution.Unreached;
        string grid = string.Join('x', Enumerable.Range(0, job.Input.GridRank).Select(axis => job.Input.Size[axis]));
        string order = job.TensorOrderName is { } name ? $", tensor order {name}" : "";
        terminal.Print($"Input    {job.Plan.Spec.Input.Path}: {grid} {job.Input.ManifoldName}{order}");
        string beta = job.Problem.Model.Regularizer.SecondWeight is { } weight ? $", beta {weight:g6}" : "";
        string origin = job.Plan.IsAlphaAuto switch { true => " (auto)", false => "", null => " (the checkpoint's)" };
        string filled = voxels.Filled > 0 ? $"{voxels.Filled} to fill, " : "";
        terminal.Print($"Voxels   {voxels.Known} known, {voxels.Damaged} damaged, {filled}{voxels.Outside} outside; {voxels.Holes - unreached} repaired");
        DiffusionSummary.PrintScan(job, terminal);
        terminal.Print($"Recipe   {job.Plan.AboutRecipe}");
        terminal.Print(
            $"Solver   {job.Problem.Method.Name}, alpha {job.Problem.Model.Alpha:g6}"
            + $"{origin}{beta}: "
            + $"stopped after {Plural.Of(job.Last.Iteration, "iteration")} "
            + $"because {job.StopDescription.Text}");
        terminal.Print(
            $"Energy   {job.State.History[0].Energy:g9} -> {job.Last.Energy:g9}; "
            + $"values moved by {job.Solution.MeanMovement:g3} on average");
        if (job.Last is { Gap: { } gap, Energy: > 0 })
        {
            string minimum = job.Problem.Manifold.IsHadamard ? "the minimum" : "a local minimum";
            terminal.Print($"Gap      about {gap:g2} above {minimum}, or {gap / job.Last.Energy:0.0e0} of the energy");
        }

        DiffusionSummary.PrintChange(job, terminal);
        foreach ((string counted, long before, long after) in job.Counts)
            terminal.Print($"{char.ToUpperInvariant(counted[0]) + counted[1..],-8} {before} -> {after}");
        if (job.Plan.Spec.Beside.Maps is { } prefix)
        {
            IEnumerable<string> maps = job.Plan.Maps.Select(map => map.Name);
            terminal.Print($"Maps     {ResultMap.PathOf(prefix, "*")}: {string.Join(", ", maps)}");
        }

        if (job.Plan.Spec.Beside.Predicted is { } predicted)
            terminal.Print($"Signal   {predicted}: what the tensors predict for the volumes that were fitted");
        foreach (Fault fault in job.Metrics.Faults.All)
            terminal.Print(
                $"Fault    {fault.Kind} at iteration {fault.Iteration}{(fault.Node is null ? "" : $", node {fault.Node}")}: cost {fault.SecondsLost:f1} s");
        terminal.Print(
            $"Output   {job.Plan.Spec.Target} in {job.Total.TotalSeconds:f2} s " +
            $"({job.Metrics.SolveTime.TotalSeconds:f2} s solving)");
        if (job.State.UnsettledMeans > 0)
            terminal.Warn(
                $"{job.State.UnsettledMeans} weighted means did not converge, and count with their last estimate. " +
                "Their points lie far apart.");
        if (job.Problem.Model.Data.HoldsKnown && voxels.Holes == 0)
            terminal.Warn("There was nothing to fill: every voxel has data. Name the holes with --fill FILE.");
        if (job.Last.Energy > 1.01 * job.State.History[0].Energy + 1e-12)
            terminal.Warn("The energy ended above where it began. Try more --iterations or a smaller --step.");
        if (unreached > 0)
            terminal.Warn($"{unreached} voxels have no path to a known voxel, and were left as they came.");
        if (job.State.Stopped == StopReason.SmoothedEnergySettled)
            terminal.Warn("The smoothed energy has its minimum a little above the true one. A smaller --smoothing comes closer.");
        else if (job.State.Stopped == StopReason.Stalled)
            terminal.Warn("At a kink of the energy that can be short of the minimum. A smaller --step comes closer.");
        else if (job.State.Stopped == StopReason.Restless)
            terminal.Warn("Some neighbours lie so far apart that their mean jumps, and the result is short of a minimum. A larger --alpha helps.");
        else if (job.State.Stopped == StopReason.Rounding)
            terminal.Warn("Rounding keeps the result short of the tolerance. --precision auto goes on in double.");
        else if (!job.State.HasConverged)
            terminal.Warn(
                $"Stopped at the cap of {job.Last.Iteration} iterations, so the result may be short of the minimum. " +
                "--iterations raises it.");
    }
}
