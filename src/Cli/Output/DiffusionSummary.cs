using Tessera.Coordinator.Outputs;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Texture;

namespace Tessera.Cli.Output;

/// <summary>The summary's lines about a scan, and about what a run did to its tissue.</summary>
internal static class DiffusionSummary
{
    /// <summary>
    /// Noise inflates FA, so removing it lowers FA somewhat. Changes beyond these shares are more than that.
    /// </summary>
    private const double LargeAnisotropyChange = 0.1, LargeDiffusivityChange = 0.05;

    /// <summary>The share of signals set aside above which the scan deserves a look.</summary>
    private const double ManyOutliers = 0.05;

    private const double NotableCorrelation = 0.1;

    public static void PrintScan(JobResult job, Terminal terminal)
    {
        if (job.Input is not DiffusionScan { Scan: var scan })
            return;
        string noise = job.Input is FittedScan { Sigma: { } sigma } fit
            ? $"; {(fit.HasFloor ? "Rician" : "Gaussian")} noise of {sigma:g3}{Sharing(fit.TensorNoise!)}"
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
        if (job is not { Tissue: var (white, grey, fluid), Solution.Spec.Tissue.FluidDiffusivity: var bound })
            return;
        (string Name, TissueChange Change)[] classes =
        [
            ($"white matter (FA >= {TissueClasses.WhiteAnisotropy})", white),
            ("grey matter", grey),
            ($"fluid (MD >= {bound:0.0e0})", fluid),
        ];
        foreach ((int line, (string name, TissueChange change)) in classes.Where(one => one.Change.Voxels > 0).Index())
            terminal.Print($"{(line == 0 ? "Tissue" : ""),-8} {name}, {change.Voxels} voxels: {Describe(change)}");
        if (white.Voxels == 0)
            return;

        (double anisotropy, double diffusivity) = Shares(white);
        if (Math.Abs(anisotropy) <= LargeAnisotropyChange && Math.Abs(diffusivity) <= LargeDiffusivityChange)
            return;
        string advice = job.Plan.Recipe.RestoresAnisotropy
            ? "Strong noise, or background without a mask, does that; --picture shows what was removed."
            : "Smoothing takes anisotropy away; --recipe dti gives it back.";
        terminal.Warn(
            $"White matter's mean FA changed by {Percent(anisotropy)} and its MD by {Percent(diffusivity)}. {advice}");
    }

    private static string Sharing(TensorNoise noise) =>
        Enumerable.Range(0, 3).Max(axis => noise.Correlation(axis, lag: 1)) is > NotableCorrelation and var most
            ? $", correlated by up to {most:f2} between neighbours"
            : "";

    private static (double Anisotropy, double Diffusivity) Shares(TissueChange change) => (
        change.After.Anisotropy / change.Before.Anisotropy - 1,
        change.After.Diffusivity / change.Before.Diffusivity - 1);

    private static string Describe(TissueChange change)
    {
        (TissueMeans before, TissueMeans after, (double anisotropy, double diffusivity)) =
            (change.Before, change.After, Shares(change));
        return $"FA {before.Anisotropy:f3} -> {after.Anisotropy:f3} ({Percent(anisotropy)}), " +
            $"MD {before.Diffusivity:0.00e0} -> {after.Diffusivity:0.00e0} ({Percent(diffusivity)})";
    }

    private static string Percent(double share) => $"{100 * share:+0.0;-0.0;0.0} %";
}
