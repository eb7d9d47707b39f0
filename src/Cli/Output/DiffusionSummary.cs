using Tessera.Coordinator.Outputs;
using Tessera.Recipes.Diffusion;

namespace Tessera.Cli.Output;

/// <summary>The summary's lines about a scan, and about what a run did to white matter.</summary>
internal static class DiffusionSummary
{
    /// <summary>
    /// Noise inflates FA, so removing it lowers FA somewhat. Changes beyond these shares are more than that.
    /// </summary>
    private const double LargeAnisotropyChange = 0.1, LargeDiffusivityChange = 0.05;

    /// <summary>The share of signals set aside above which the scan deserves a look.</summary>
    private const double ManyOutliers = 0.05;

    public static void PrintScan(JobResult job, Terminal terminal)
    {
        if (job.Input is not DiffusionScan { Scan: var scan })
            return;
        string noise = job.Input is FittedScan { Sigma: { } sigma } fit
            ? $"; {(fit.HasFloor ? "Rician" : "Gaussian")} noise of {sigma:g3}"
            : "";
        terminal.Print(
            $"Scan     {scan.Used.Length} of {scan.Volumes} volumes, b = {scan.Table.DescribeShells()}{noise}");
        foreach (string note in scan.Notes)
            terminal.Print($"         {note}");
        if (job.Input is SignalScan && SignalScan.HasSpike(job.Survey.Remarks))
            terminal.Warn(
                "The scan has spikes, which the plain fit takes for data and which can end it early. " +
                "--recipe dti sets them aside.");
        if (job.Input is not FittedScan fitted)
            return;

        (long[] byVolume, long[] missingByVolume) = FittedScan.Unused(job.Survey.Remarks);
        (long outliers, long missing) = (byVolume.Sum(), missingByVolume.Sum());
        double share = (double)outliers / (job.Voxels.Active * scan.Used.Length);
        string most = outliers == 0 ? "" : $", most in volume {Array.IndexOf(byVolume, byVolume.Max())}";
        terminal.Print(
            $"Outliers {outliers} signals ({100 * share:f2} %){most}; " +
            $"{fitted.Faults.Length} faulty slices; {missing} signals missing");
        if (share > ManyOutliers)
            terminal.Warn(
                $"{100 * share:f0} % of the signals were set aside. " +
                "Check the scan for motion, and that the table is its own.");
    }

    public static void PrintChange(JobResult job, Terminal terminal)
    {
        if (job.WhiteMatter is not { Voxels: > 0, Before: var before, After: var after })
            return;
        double anisotropy = after.Anisotropy / before.Anisotropy - 1;
        double diffusivity = after.Diffusivity / before.Diffusivity - 1;
        terminal.Print(
            $"Tissue   white matter's FA {before.Anisotropy:f3} -> {after.Anisotropy:f3} ({Percent(anisotropy)}), " +
            $"MD {before.Diffusivity:0.00e0} -> {after.Diffusivity:0.00e0} ({Percent(diffusivity)})");
        if (Math.Abs(anisotropy) <= LargeAnisotropyChange && Math.Abs(diffusivity) <= LargeDiffusivityChange)
            return;
        string advice = job.Plan.Recipe.RestoresAnisotropy
            ? "Strong noise, or background without a mask, does that; --picture shows what was removed."
            : "Smoothing takes anisotropy away; --recipe dti gives it back.";
        terminal.Warn(
            $"White matter's mean FA changed by {Percent(anisotropy)} and its MD by {Percent(diffusivity)}. {advice}");
    }

    private static string Percent(double share) => $"{100 * share:+0.0;-0.0;0.0} %";
}
