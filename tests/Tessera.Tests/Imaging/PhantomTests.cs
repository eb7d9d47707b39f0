using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

public sealed class PhantomTests
{
    private static readonly DtiPhantom Phantom = new(new Int3(32, 32, 16));
    private static readonly Box Grid = Box.Of(Phantom.Size);
    private static readonly string SamplePath = Path.Combine(SharedData.RepositoryRoot, "samples", "phantom.nii.gz");

    /// <summary>After changing the generator, renew the sample with <c>Phantom.Save(SamplePath)</c>.</summary>
    [Fact]
    public void TheSampleIsWhatTheGeneratorMakes()
    {
        using ArrayFile sample = ArrayFormat.OpenFile(SamplePath);
        Assert.Equal([32, 32, 16, 6], sample.Info.Shape);
        Assert.InRange(Phantom.Read(Grid).Zip(sample.Read(3, Grid), (a, b) => Math.Abs(a - b)).Max(), 0, 1e-9);
    }

    [Fact]
    public void TheSampleHasBackgroundTissueAndALittleDamage()
    {
        using var image = ManifoldImage.Open(SamplePath, new());
        Dictionary<VoxelKind, int> counts = image.Read(Grid).Kinds.CountBy(kind => kind).ToDictionary();
        Assert.Equal(TensorOrder.Fsl, image.TensorOrder);
        // The ball's radius is 0.9 of half the grid.
        Assert.Equal(1 - Math.PI / 6 * Math.Pow(0.9, 3), (double)counts[VoxelKind.Outside] / Grid.Volume, 0.01);
        Assert.InRange(counts[VoxelKind.Damaged], 5, 100);
    }

    [Fact]
    public void AVoxelDependsOnSeedAndPositionAlone()
    {
        var position = new Int3(17, 9, 8);
        Box voxel = Box.Of(Int3.One).Shift(position);
        Assert.Equal(Phantom.Read(Grid).Skip(6 * Grid.IndexOf(position)).Take(6), Phantom.Read(voxel));
        Assert.NotEqual(Phantom.Read(voxel), (Phantom with { Seed = 2 }).Read(voxel));
    }

    [Fact]
    public void WithoutNoiseTheFitIsExact()
    {
        // On the diagonal x = y, the ring runs along (−1, 1, 0)/√2.
        double[] tensor = Phantom.Truth.Read(Box.Of(Int3.One).Shift(new Int3(22, 22, 8)));
        Assert.Equal([1e-3, -0.7e-3, 0, 1e-3, 0, 0.3e-3], tensor, (a, b) => Math.Abs(a - b) < 1e-15);
    }

    [Fact]
    public void RicianNoiseHasTheRightSecondMoment()
    {
        double meanSquare = Enumerable.Range(0, 20000).Average(i => Math.Pow(new VoxelRandom(1, Grid.PositionOf(i)).Rician(1, 0.5), 2));
        Assert.Equal(1 + 2 * 0.5 * 0.5, meanSquare, 0.03);
    }
}
