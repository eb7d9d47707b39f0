using Tessera.Coordinator;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Restoring;
using Tessera.Solvers.Algorithms;

namespace Tessera.Cli.Output;

/// <summary>The few lines that a person reads after a run.</summary>
internal static class Summary
{
    public static void Print(Outcome outcome, Terminal terminal)
    {
        Census voxels = outcome.Voxels;
        long unreached = outcome.Result.Unreached;
        string grid = string.Join('x', Enumerable.Range(0, outcome.Image.GridRank).Select(axis => outcome.Image.Size[axis]));
        string order = outcome.TensorOrderName is { } name ? $", tensor order {name}" : "";
        terminal.Print($"Input    {outcome.InputPath}: {grid} {outcome.Image.ManifoldName}{order}");
        string beta = outcome.Job.Problem.Model.Regularizer.SecondWeight is { } weight ? $", beta {weight:g6}" : "";
        string filled = voxels.Filled > 0 ? $"{voxels.Filled} to fill, " : "";
        terminal.Print($"Voxels   {voxels.Known} known, {voxels.Damaged} damaged, {filled}{voxels.Outside} outside; {voxels.Holes - unreached} repaired");
        DiffusionSummary.PrintScan(outcome, terminal);
        terminal.Print($"Recipe   {outcome.AboutRecipe}");
        terminal.Print(
            $"Solver   {outcome.SolverName}, alpha {outcome.Job.Problem.Model.Alpha:g6}{(outcome.ChoseAlpha ? " (auto)" : "")}{beta}: "
            + $"stopped after {outcome.Last.Iteration} iteration{(outcome.Last.Iteration == 1 ? "" : "s")} because {outcome.StopDescription.Text}");
        terminal.Print(
            $"Energy   {outcome.Result.Course.History[0].Energy:g9} -> {outcome.Last.Energy:g9}; "
            + $"values moved by {outcome.Result.MeanMovement:g3} on average");
        if (outcome.Last is { Gap: { } gap, Energy: > 0 })
        {
            string minimum = outcome.Job.Problem.Manifold.IsHadamard ? "the minimum" : "a local minimum";
            terminal.Print($"Gap      about {gap:g2} above {minimum}, or {gap / outcome.Last.Energy:0.0e0} of the energy");
        }

        DiffusionSummary.PrintChange(outcome, terminal);
        if (outcome.Residues is var (before, after))
            terminal.Print($"Residues {before} -> {after}");
        if (outcome.Maps is { } maps)
            terminal.Print($"Maps     {maps.Description}");
        foreach (Fault fault in outcome.Ledger.Faults.All)
            terminal.Print(
                $"Fault    {fault.Kind} at iteration {fault.Iteration}{(fault.Node is null ? "" : $", node {fault.Node}")}: cost {fault.SecondsLost:f1} s");
        terminal.Print($"Output   {outcome.OutputPath} in {outcome.Total.TotalSeconds:f2} s ({outcome.Ledger.SolveTime.TotalSeconds:f2} s solving)");
        if (outcome.Result.Course.UnsettledMeans > 0)
            terminal.Warn(
                $"{outcome.Result.Course.UnsettledMeans} weighted means did not converge, and count with their last estimate. Their points lie far apart.");
        if (outcome.Job.Problem.Model.Data.HoldsKnown && voxels.Holes == 0)
            terminal.Warn("There was nothing to fill: every voxel has data. Name the holes with --fill FILE.");
        if (outcome.Last.Energy > 1.01 * outcome.Result.Course.History[0].Energy + 1e-12)
            terminal.Warn("The energy ended above where it began. Try more --iterations or a smaller --step.");
        if (unreached > 0)
            terminal.Warn($"{unreached} voxels have no path to a known voxel, and were left as they came.");
        if (outcome.Result.Course.Stopped == StopReason.SmoothedEnergySettled)
            terminal.Warn("The smoothed energy has its minimum a little above the true one. A smaller --smoothing comes closer.");
        else if (outcome.Result.Course.Stopped == StopReason.Stalled)
            terminal.Warn("At a kink of the energy that can be short of the minimum. A smaller --step comes closer.");
        else if (outcome.Result.Course.Stopped == StopReason.Restless)
            terminal.Warn("Some neighbours lie so far apart that their mean jumps, and the result is short of a minimum. A larger --alpha helps.");
        else if (outcome.Result.Course.Stopped == StopReason.Rounding)
            terminal.Warn("Rounding keeps the result short of the tolerance. --precision auto goes on in double.");
        else if (!outcome.Converged)
            terminal.Warn($"Stopped at the cap of {outcome.Last.Iteration} iterations, so the result may be short of the minimum. --iterations raises it.");
    }
}
