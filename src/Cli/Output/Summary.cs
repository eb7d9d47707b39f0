using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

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
        terminal.Print(
            $"Input    {job.Plan.Spec.Input.Path}: {grid} {job.Input.ManifoldName}{order}{job.AboutPeriodicAxes}");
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
        foreach (string doubt in job.Doubts())
            terminal.Warn(doubt);
    }
}
