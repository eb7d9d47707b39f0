using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;
using Tessera.Tests.Imaging;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class MapsInSlabsTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    /// <summary>
    /// The first grid has several slices in a slab, and the second has several slabs in a slice. Results in .npy and
    /// Zarr are copied before they are read in slabs.
    /// </summary>
    [Theory]
    [InlineData(60, 50, 47, "nii")]
    [InlineData(300, 230, 2, "nii.gz")]
    [InlineData(60, 50, 47, "npy")]
    [InlineData(300, 230, 2, "zarr")]
    public async Task EveryVoxelOfEveryComponentLandsInItsPlace(int x, int y, int z, string ending)
    {
        var (size, place) = (new Int3(x, y, z), new Placement([[-2, 0, 0], [0, 2, 0], [0, 0, 2]], [0, 0, 0]));
        static bool IsInside(Int3 p) => p.Z is < 20 or > 44 && (p.X + 2 * p.Y) % 7 > 0;
        static int Axis(Int3 p) => (p.X / 5 + p.Y / 3 + p.Z) % 3;
        static double Largest(Int3 p) => 1e-3 * (1 + p.X / 500.0 + p.Y / 700.0 + p.Z / 90.0);
        static double[] TensorAt(Int3 p)
        {
            double[] tensor = [4e-4, 0, 0, 4e-4, 0, 4e-4];
            tensor[new[] { 0, 3, 5 }[Axis(p)]] = Largest(p);
            return IsInside(p) ? tensor : new double[6];
        }

        SaveVolume(folder["in.nii"], size, place, TensorAt);
        (await Command.RunAsync(
            "denoise", folder["in.nii"], folder[$"out.{ending}"], "--tensor-order", "fsl", "--alpha", "0",
            "--maps", folder["map"])).Succeeded();

        Int3[] voxels = [.. Enumerable.Range(0, (int)size.Volume).Select(Box.Of(size).PositionOf)];
        Files.AssertClose(voxels.Select(p => IsInside(p) ? Largest(p) : 0), Files.Load(folder["map_L1.nii.gz"]), 1e-9);
        Files.AssertClose(
            voxels.SelectMany(p => Enumerable.Range(0, 3).Select(axis => IsInside(p) && axis == Axis(p) ? 1.0 : 0)),
            Files.Load(folder["map_V1.nii.gz"]).Select(Math.Abs),
            1e-6);
        Assert.Equal(352 + 12 * size.Volume, HandMade.Gunzip(File.ReadAllBytes(folder["map_colourFA.nii.gz"])).Length);
        Assert.DoesNotContain(folder.Names, name => name.StartsWith('.'));
    }
}
