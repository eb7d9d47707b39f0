using System.Buffers.Binary;
using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;
using Tessera.Tests.Imaging;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class MaskAndMapTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task AMaskIsMatchedByItsPlaceInTheScanner()
    {
        // The mask's axes are the scan's z, its x reversed, and its y.
        var scan = new TestScan(size: new Int3(9, 7, 5));
        static bool IsInside(Int3 voxel) => voxel.X < 4 && voxel.Y > 1 && voxel.Z != 3;
        var place = new Placement([[0, 0, 2], [2, 0, 0], [0, 2, 0]], [10 - 2 * 8, -20, 5]);
        string Mask(Placement at) =>
            SaveVolume(folder["mask.nii"], new Int3(5, 9, 7), at, p => [IsInside(new Int3(8 - p.Y, p.Z, p.X)) ? 1 : 0]);

        var fitted = await scan.FitAsync(folder, "--mask", Mask(place), "--tile", "4x3x2");
        Assert.Equal(scan.Voxels.Select(IsInside), fitted.Tensors.Select(tensor => tensor[0] != 0));
    }

    [Theory]
    [InlineData("--mask")]
    [InlineData("--fill")]
    [InlineData("--weights")]
    public async Task AnOverlayThatLiesElsewhereIsRefused(string option)
    {
        var (size, place) = (new Int3(6, 5, 4), new TestScan(size: Int3.One).Placement);
        SaveVolume(folder["in.nii"], size, place, _ => Tensor);
        SaveVolume(folder["overlay.nii"], size, place with { Origin = [10, -18, 5] }, _ => [1]);
        (await Command.RunAsync("denoise", folder["in.nii"], folder["out.nii"], option, folder["overlay.nii"]))
            .AssertRefused("lies elsewhere");
    }

    [Fact]
    public async Task BothTransformsSurviveAFit()
    {
        // The sform moves by 50 mm into a template's space, and the qform stays the scanner's.
        byte[] bytes = File.ReadAllBytes(new TestScan(size: new Int3(4, 4, 4)).Save(folder));
        BitConverter.GetBytes((short)4).CopyTo(bytes, 254);
        BitConverter.GetBytes(60f).CopyTo(bytes, 292);
        File.WriteAllBytes(folder["dwi.nii"], bytes);

        (await Command.RunAsync("fit", folder["dwi.nii"], folder["out.nii"], "--maps", folder["map"])).Succeeded();
        Assert.Equal(bytes[252..328], File.ReadAllBytes(folder["out.nii"])[252..328]);
        Assert.Equal(bytes[252..328], HandMade.Gunzip(File.ReadAllBytes(folder["map_FA.nii.gz"]))[252..328]);
    }

    [Theory]
    [InlineData("fit")]
    [InlineData("denoise")]
    public async Task TheAutomaticMaskFindsABallWithFluidInIt(string command)
    {
        static double Radius(Int3 p) => Space.Norm([p.X - 13.5, p.Y - 13.5, p.Z - 13.5]);
        var scan = new TestScan(
            truth: voxel => Radius(voxel) < 4 ? [3e-3, 0, 0, 3e-3, 0, 3e-3] : Tensor, size: new Int3(28, 28, 28));
        var random = new Random(3);
        scan.Spoil(
            voxel => Radius(voxel) > 11, [.. Enumerable.Range(0, 33)], _ => 25 * Space.Norm(Space.Gaussian(random, 2)));
        await scan.FitAsync(folder, "--alpha", "0");

        string input = folder[command == "fit" ? "dwi.nii" : "out.nii"];
        (await Command.RunAsync(command, input, folder["result.nii"], "--mask", "auto", "--maps", folder["map"]))
            .Succeeded();
        var found = Files.Load(folder["map_MD.nii.gz"])
            .Zip(scan.Voxels)
            .Where(pair => pair.First != 0)
            .Select(pair => pair.Second)
            .ToHashSet();
        Assert.Subset(scan.Voxels.Where(voxel => Radius(voxel) < 11.6).ToHashSet(), found);
        Assert.Superset(scan.Voxels.Where(voxel => Radius(voxel) < 10).ToHashSet(), found);
    }

    [Fact]
    public async Task AScanWithoutBackgroundIsAllBrain() =>
        Assert.Equal(0, (int)(await new TestScan().FitAsync(folder, "--mask", "auto")).Report["voxels"]["outside"]);

    [Fact]
    public async Task TheMapsHoldWhatTheirNamesSay()
    {
        // The grid's first axis runs from back to front, so the fibres along it are green.
        var scan = new TestScan(snr: 200) { Placement = new([[0, 2, 0], [2, 0, 0], [0, 0, 2]], [0, 0, 0]) };
        await scan.FitAsync(folder, "--maps", folder["map"], "--picture", folder["picture.png"]);
        double fa = Anisotropy(Tensor);
        (string Name, double[] Value)[] maps =
        [
            ("FA", [fa]), ("MD", [0.8e-3]), ("L1", [1.5e-3]), ("L2", [0.5e-3]), ("L3", [0.4e-3]), ("RD", [0.45e-3]),
            ("V1", [1, 0, 0]), ("colourFA", [0, fa, 0]), ("S0", [1000]), ("residual", [5]),
        ];
        foreach ((string name, double[] value) in maps)
        {
            double[] map = Files.Load(folder[$"map_{name}.nii.gz"]);
            var means = value.Select((_, i) => map.Chunk(value.Length).Average(voxel => Math.Abs(voxel[i])));
            Files.AssertClose(value, means, value.Max() * (name == "residual" ? 0.1 : 0.005));
            if (name is "S0" or "residual")
                continue;
            (await Command.RunAsync("convert", folder["out.nii"], folder["converted.nii"], "--to", name)).Succeeded();
            Assert.Equal(map, Files.Load(folder["converted.nii"]));
        }

        // Seven columns of 280 pixels, with their margins.
        Assert.Equal(
            7 * 280 + 8 * 16, BinaryPrimitives.ReadInt32BigEndian(File.ReadAllBytes(folder["picture.png"]).AsSpan(16)));
    }

    [Theory]
    [InlineData("--maps", "is for 3x3 tensors")]
    [InlineData("--mask", "finds a brain")]
    public async Task OtherImagesHaveNoMapsAndNoBrain(string option, string cause) =>
        (await Command.RunAsync("denoise", folder.Save("in.npy", [4], [1, 2, 3, 4]), folder["out.npy"], "--manifold", "euclidean", option, "auto"))
            .AssertRefused(cause);
}
