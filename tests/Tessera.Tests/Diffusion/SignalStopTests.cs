using System.Text.Json.Nodes;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

/// <summary>The scan is a ball of tissue with two kinds of fibre, in air.</summary>
public sealed class SignalStopTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly TestScan scan = new(
        Shells((0, 2), (1000, 14)),
        snr: 15,
        truth: voxel => voxel.X < 12 ? Tensor : [0.5e-3, 0, 0, 1.3e-3, 0, 0.6e-3],
        size: new Int3(24, 24, 24));

    public SignalStopTests()
    {
        var random = new Random(3);
        scan.Spoil(
            voxel => !IsTissue(voxel), [.. Enumerable.Range(0, 16)], _ => 67 * Space.Norm(Space.Gaussian(random, 2)));
    }

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheRecipeStopsWhenTheTissueHasSettledAndAGivenToleranceKeepsItsMeaning()
    {
        var (early, late) = (await scan.FitAsync(folder), await scan.FitAsync(folder, "--tolerance", "1e-4"));

        Assert.Equal(("signal-settled", true), ((string)early.Report["stopReason"], (bool)early.Report["converged"]));
        Assert.Equal("gap-closed", (string)late.Report["stopReason"]);
        Assert.InRange((double)late.Report["gap"] / (double)late.Report["energy"], 0, 1e-4);
        Assert.InRange(3 * (int)early.Report["iterations"], 1, (int)late.Report["iterations"]);
        static double Distance(IEnumerable<double[]> a, IEnumerable<double[]> b) =>
            Math.Sqrt(a.Zip(b, (one, other) => Math.Pow(Anisotropy(one) - Anisotropy(other), 2)).Average());
        double error = Distance(late.Where(IsTissue), scan.Voxels.Where(IsTissue).Select(scan.Truth));
        Assert.InRange(Distance(early.Where(IsTissue), late.Where(IsTissue)), 0, 0.1 * error);
    }

    [Theory, InlineData("--fill", 1), InlineData("--weights", 0)]
    public async Task VoxelsThatTheUserMarksAreNotTakenForBackground(string option, double mark)
    {
        await scan.FitAsync(folder, "--alpha", "0");
        SaveVolume(folder["marks.nii"], scan.Size, scan.Placement, voxel => [voxel.Y < 10 ? mark : 1 - mark]);
        string[] job = ["denoise", folder["out.nii"], folder["filled.nii"], "--recipe", "dti", "--tensor-order", "fsl"];
        async Task<string> Reason(string[] line) => (string)(await Command.ReportAsync(folder, line))["stopReason"];
        Assert.Equal("signal-settled", await Reason(job));
        Assert.Equal("gap-closed", await Reason([.. job, option, folder["marks.nii"]]));
    }

    [Fact]
    public async Task ACheckpointGoesOnToAGivenToleranceButNotBack()
    {
        string[] saving = ["--checkpoint", folder["ck"], "--checkpoint-every", "1"], tight = ["--tolerance", "1e-4"];
        await scan.FitAsync(folder, saving);
        JsonNode resumed = (await scan.FitAsync(folder, [.. saving, "--resume", .. tight])).Report;

        Assert.Equal("gap-closed", (string)resumed["stopReason"]);
        Assert.True((int)resumed["resumedFrom"] > 0);
        var refused = await Command.RunAsync(["fit", folder["dwi.nii"], folder["out.nii"], .. saving, "--resume"]);
        Assert.Equal(2, refused.ExitCode);
        Assert.Contains("it was given --tolerance", refused.Error);
    }

    private static bool IsTissue(Int3 p) => Space.Norm([p.X - 11.5, p.Y - 11.5, p.Z - 11.5]) < 9;
}
