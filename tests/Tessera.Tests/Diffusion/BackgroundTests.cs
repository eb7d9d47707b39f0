using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class BackgroundTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1, false)]
    [InlineData(1, true)]
    [InlineData(12, true)]
    public void DarkVoxelsAreBackgroundOnlyIfTheirSignalDoesNotFall(int unweighted, bool isAir)
    {
        // Half of the scan is fluid, which is six times as bright as the white matter beside it.
        var made = new TestScan(
            Shells((0, unweighted), (1000, 12)),
            snr: 15,
            truth: voxel => voxel.X < 4 ? [3e-3, 0, 0, 3e-3, 0, 3e-3] : Tensor,
            size: new Int3(8, 8, 8));
        (int[] all, var random) = ([.. Enumerable.Range(0, made.B.Length)], new Random(2));
        made.Spoil(voxel => voxel.X < 4, all, signal => 6 * signal);
        made.Spoil(voxel => voxel.X >= 4 && isAir, all, _ => 70 * Space.Norm(Space.Gaussian(random, 2)));

        using var scan =
            new Scan(made.Save(folder), new ImageOptions(), new ScanSpec(new GradientFiles()), FileContext.Local);
        var tissue = new Tissue(scan);
        bool IsTissue(double[] signals) => Tissue.Level(signals, scan.Table.Shells()[0]) > tissue.Threshold;
        Assert.Equal(isAir ? 256 : 512, made.Signals.Count(IsTissue));
        Assert.Equal(isAir, scan.Warnings.Exists(warning => warning.Contains("background")));
    }
}
