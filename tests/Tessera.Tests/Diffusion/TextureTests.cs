using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Texture;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class TextureTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public unsafe void TheCubesTransformIsTheCosineTransform()
    {
        static double Cosine(int k, int i) => Math.Sqrt(k == 0 ? 0.25 : 0.5) * Math.Cos(Math.PI * k * (i + 0.5) / 4);
        double[] values = Space.Gaussian(new Random(1), 64);
        Singles256* cube = stackalloc Singles256[64];
        var lanes = new Span<Singles256>(cube, 64);
        Array.ConvertAll(values, value => (Singles256)value).CopyTo(lanes);
        var first = (float*)cube;
        double[] FirstLane() => [.. Enumerable.Range(0, 64).Select(i => (double)first[8 * i])];

        CosineCube.Forward(cube);
        double[] expected = [.. Enumerable.Range(0, 64).Select(k => values.Select(
            (value, i) => value * Cosine(k / 16, i / 16) * Cosine(k / 4 % 4, i / 4 % 4) * Cosine(k % 4, i % 4)).Sum())];
        Files.AssertClose(expected, FirstLane(), 1e-5);
        CosineCube.Inverse(cube);
        Files.AssertClose(values, FirstLane(), 1e-5);
        Assert.All(
            Enumerable.Range(0, 16), i => Assert.Equal(Cosine(i / 4, i % 4), CosineCube.Basis(i / 4, i % 4), 12));
    }

    [Theory]
    [InlineData(13, 11, 9)]
    [InlineData(13, 11, 1)]
    public void AVoxelDoesNotDependOnItsBox(int x, int y, int z)
    {
        var grid = Box.Of(new Int3(x, y, z));
        Patch Read(Box box, int seed)
        {
            Int3[] all = [.. Enumerable.Range(0, (int)box.Volume).Select(box.PositionOf)];
            bool IsKnown(Int3 voxel) => grid.IndexOf(voxel) % (7 + seed) > 0;
            double[] TensorAt(Int3 voxel) =>
                Space.Plus(Tensor, Space.Gaussian(new Random(grid.IndexOf(voxel) + 9999 * seed), 6), 1e-4);
            return new Patch(
                box,
                [.. all.Select(voxel => IsKnown(voxel) ? VoxelKind.Known : VoxelKind.Outside)],
                [.. all.Where(IsKnown).SelectMany(TensorAt)])
                .With(Channel.Deviations, [.. all.Where(IsKnown).SelectMany(voxel => new[] { 1e-4, 3e-5 * voxel.X })]);
        }

        var filter = new TextureFilter(8e-4, new TensorNoise(1e-4, 1e-4, [0.4, 0.1, 0.2, 0, 0, 0]));
        Box Reach(Box box) => TextureFilter.Reach(box, grid.Size);
        Patch Filter(Box box) => filter.Apply(box, Read(Reach(box), 0), Read(Reach(box), 1));
        Patch whole = Filter(grid);
        double[] expected = whole.Spread(whole.Points, 6);
        Assert.All(expected, value => Assert.True(double.IsFinite(value)));
        foreach (Box box in new Tiling(grid.Size, new Int3(5, 3, Math.Min(z, 4))).Scattered())
        {
            Patch part = Filter(box);
            Assert.Equal(
                Enumerable.Range(0, (int)box.Volume)
                    .SelectMany(i => expected.AsSpan(6 * grid.IndexOf(box.PositionOf(i)), 6).ToArray()),
                part.Spread(part.Points, 6));
        }
    }

    [Fact]
    public async Task SmallLesionsKeepHalfTheirContrast()
    {
        static bool IsLesion(Int3 voxel) => voxel.X % 7 is >= 2 and <= 4 && voxel.Y % 6 == 2 && voxel.Z == 4;
        var scan = new TestScan(
            snr: 10, truth: voxel => Space.Times(Tensor, IsLesion(voxel) ? 0.6 : 1), size: new Int3(21, 24, 9));
        var fitted = await scan.FitAsync(folder);
        double step = fitted.Where(at => !IsLesion(at)).Average(Diffusivity)
            - fitted.Where(IsLesion).Average(Diffusivity);
        Assert.InRange(step / (0.4 * MeanDiffusivity), 0.5, 1);
    }

    /// <summary>The anatomy differs from voxel to voxel by about as much as the noise, as a brain's does.</summary>
    [Theory]
    [InlineData("fit", 0.85)]
    [InlineData("denoise", 0.95)]
    public async Task TextureIsRestoredWithinItsErrorBars(string command, double shareOfError)
    {
        var size = new Int3(20, 20, 12);
        var wider = Box.Of(size + Int3.One);
        var random = new Random(2);
        double[][] knots = [.. Enumerable.Range(0, (int)wider.Volume).Select(_ => Space.Gaussian(random, 6))];
        double[] Truth(Int3 voxel) => Enumerable.Range(0, 8).Select(Box.Of(2 * Int3.One).PositionOf)
            .Aggregate(Tensor, (sum, step) => Space.Plus(sum, knots[wider.IndexOf(voxel + step)], 2.5e-5));
        var scan = new TestScan(snr: 15, truth: Truth, size: size);
        var plain = await scan.FitAsync(folder, "--alpha", "0");
        string input = folder[command == "fit" ? "dwi.nii" : "out.nii"];
        var report = await Command.ReportAsync(folder, command, input, folder["result.nii"], "--maps", folder["m"]);

        double[][] truth = [.. scan.Voxels.Select(Truth)], result = [.. Files.Load(folder["result.nii"]).Chunk(6)];
        double Error(double[][] tensors) => tensors.Zip(truth, (a, b) => Space.Norm(Space.Plus(a, b, -1))).Average();
        Assert.InRange(Error(result) / Error(plain.Tensors), 0, shareOfError);
        (string, Func<double[], double>)[] measures = [("FA", Anisotropy), ("MD", Diffusivity)];
        foreach (var (name, measure) in measures)
        {
            double[] errors = Files.Load(folder[$"m_{name}_error.nii.gz"]);
            int within = errors
                .Where((error, i) => Math.Abs(measure(result[i]) - measure(truth[i])) < 2 * error).Count();
            Assert.InRange((double)within / errors.Length, 0.88, 0.995);
        }

        // The summary's figures follow from the maps.
        double[] fa = Files.Load(folder["m_FA.nii.gz"]), repaired = Files.Load(folder["m_repaired.nii.gz"]);
        double[] white = [.. fa.Where((value, i) => value >= 0.3 && repaired[i] == 0)];
        Assert.Equal(white.Length, (int)report["whiteMatter"]["voxels"]);
        Assert.Equal(white.Average(), (double)report["whiteMatter"]["faAfter"], 1e-6);
        Assert.Equal((int)report["voxels"]["damaged"], repaired.Sum());
    }

    [Fact]
    public async Task TissuesAreToldApartAndRepairsAreMarked()
    {
        static double[] Truth(Int3 voxel) =>
            voxel.X < 4 ? [3e-3, 0, 0, 3e-3, 0, 3e-3] : voxel.X < 9 ? [8e-4, 0, 0, 8e-4, 0, 8e-4] : Tensor;
        var (scan, spot) = (new TestScan(snr: 100, truth: Truth), new Int3(12, 4, 4));
        scan.Spoil(voxel => voxel == spot, [0, 1, 2], _ => double.NaN);
        var report = (await scan.FitAsync(folder, "--maps", folder["m"])).Report;

        int Count(string tissue) => (int)report[tissue]["voxels"];
        Assert.Equal((4 * 128, 5 * 128, 7 * 128 - 1), (Count("fluid"), Count("greyMatter"), Count("whiteMatter")));
        Assert.Equal(1.6e-3, (double)report["fluidDiffusivity"]);
        Assert.Equal(scan.Voxels.Select(voxel => voxel == spot ? 1.0 : 0), Files.Load(folder["m_repaired.nii.gz"]));
        double[] errors = Files.Load(folder["m_MD_error.nii.gz"]);
        Assert.True(errors[Box.Of(scan.Size).IndexOf(spot)] > errors[Box.Of(scan.Size).IndexOf(spot + Int3.One)]);
    }

    [Theory]
    [InlineData("signal.nii.gz")]
    [InlineData("signal.mif")]
    [InlineData("signal.nrrd")]
    public async Task ThePredictedScanGivesTheSameTensorsBack(string name)
    {
        // A right-handed oblique grid has different axes in FSL's table and in MRtrix's.
        var scan = new TestScan(Shells((0, 2), (1000, 12), (3000, 6)), snr: 20, size: new Int3(7, 6, 5))
        {
            Placement = new([[1.6, 1.2, 0], [-1.2, 1.6, 0], [0, 0, 2]], [0, 0, 0]),
        };
        var fitted = await scan.FitAsync(folder, "--predicted", folder[name]);
        var report = await Command.ReportAsync(folder, "fit", folder[name], folder["again.nii"], "--alpha", "0");
        Assert.Equal(14, (int)report["scan"]["volumes"]);
        Files.AssertClose([.. fitted.Tensors.SelectMany(tensor => tensor)], Files.Load(folder["again.nii"]), 1e-8);
    }

    [Fact]
    public async Task ThePredictedTableNeverReplacesTheScans()
    {
        string input = new TestScan(size: new Int3(4, 4, 4)).Save(folder), table = File.ReadAllText(folder["dwi.bvec"]);
        (await Command.RunAsync("fit", input, folder["out.nii"], "--predicted", folder["dwi.nii.gz"]))
            .AssertRefused("dwi.bval");
        Assert.Equal(table, File.ReadAllText(folder["dwi.bvec"]));
    }
}
