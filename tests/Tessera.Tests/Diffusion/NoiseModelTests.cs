using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class NoiseModelTests : IDisposable
{
    private static readonly int[] AllVolumes = [.. Enumerable.Range(0, 33)];

    private readonly TempFolder folder = new();
    private readonly Random random = new(5);

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1000, 100)]
    [InlineData(2000, 60)]
    public async Task RealPartsAreFittedWithoutBias(double b, double sigma)
    {
        var scan = new TestScan(Shells((0, 3), (b, 30)), snr: 1e9);
        scan.Spoil(_ => true, AllVolumes, signal => signal + sigma * Normal());
        var fitted = await scan.FitAsync(folder);
        Assert.Equal("gaussian", (string)fitted.Report["scan"]["noiseModel"]);
        fitted.AssertTrueDiffusivity(within: 0.01);
    }

    [Fact]
    public async Task FluidInTheFloorStaysRound()
    {
        static bool IsFluid(Int3 voxel) => voxel is { X: >= 4 and < 12, Y: >= 4 and < 12, Z: >= 2 and < 6 };
        var scan = new TestScan(
            Shells((0, 3), (2000, 30)), snr: 25, truth: voxel => IsFluid(voxel) ? [3e-3, 0, 0, 3e-3, 0, 3e-3] : Tensor);
        double plain = (await scan.FitAsync(folder, "--alpha", "0")).Where(IsFluid).Average(Anisotropy);
        Assert.InRange((await scan.FitAsync(folder)).Where(IsFluid).Average(Anisotropy), 0, 0.7 * plain);
    }

    [Fact]
    public async Task AComplexScanIsFittedByItsMagnitudes()
    {
        var scan = new TestScan(size: new Int3(8, 8, 6));
        var fitted = await scan.FitAsync(folder);
        static double[] Parts(double signal) => [signal * Math.Cos(signal), signal * Math.Sin(signal)];
        var info = new ArrayInfo([8, 8, 6, 33], new SampleType(NumberType.Float32) { IsComplex = true })
        {
            GridRank = 3,
            Spacing = [2, 2, 2],
            Placement = scan.Placement,
        };
        new ComputedImage(info, _ => [.. scan.Signals.SelectMany(voxel => voxel.SelectMany(Parts))])
            .Save(folder["dwi.nii"]);

        var run = (await Command.RunAsync("fit", folder["dwi.nii"], folder["complex.nii"])).Succeeded();
        Assert.Contains("magnitudes", run.Out);
        Files.AssertClose([.. fitted.Tensors.SelectMany(tensor => tensor)], Files.Load(folder["complex.nii"]), 1e-6);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(8, false)]
    [InlineData(1, true)]
    [InlineData(8, true)]
    public async Task TheFloorOfSummedCoilsIsWarnedOf(int coils, bool hasAir)
    {
        var scan = new TestScan(snr: 1e9);
        scan.Spoil(voxel => hasAir && voxel.X < 3, AllVolumes, _ => 0);
        scan.Spoil(_ => true, AllVolumes, signal => Space.Norm(
            [signal + 50 * Normal(), .. Space.Times(Space.Gaussian(random, 2 * coils - 1), 50)]));
        Assert.Equal(coils > 1, (await scan.FitAsync(folder)).Run.Error.Contains("noise floor"));
    }

    [Fact]
    public async Task UnevenNoiseIsMappedAndRemoved()
    {
        static double Sigma(Int3 voxel) => voxel.X < 12 ? 75 : 25;
        var scan = new TestScan(snr: 1e9, size: new Int3(32, 16, 8));
        foreach (double sigma in new[] { 25.0, 75 })
            scan.Spoil(voxel => Sigma(voxel) == sigma, AllVolumes, signal => Rician(signal, sigma));
        var plain = await scan.FitAsync(folder, "--alpha", "0");
        var fitted = await scan.FitAsync(folder, "--maps", folder["m"]);

        var noise = Files.Load(folder["m_noise.nii.gz"]).Zip(scan.Voxels).ToArray();
        Assert.InRange(noise.Where(pair => pair.Second.X < 8).Average(pair => pair.First), 70, 80);
        Assert.InRange(noise.Where(pair => pair.Second.X >= 16).Average(pair => pair.First), 23.5, 26.5);
        Assert.InRange(Error(fitted, voxel => voxel.X < 10) / Error(plain, voxel => voxel.X < 10), 0, 0.3);
    }

    [Fact]
    public async Task NoiseThatNeighboursShareIsMeasured()
    {
        // The sum of two neighbours' white noise has the correlation 1/2 along that axis, and none along the others.
        var scan = new TestScan(snr: 1e9);
        var wider = Box.Of(scan.Size + Int3.One);
        double[][] white = [.. Enumerable.Range(0, (int)wider.Volume).Select(_ => Space.Gaussian(random, 33))];
        foreach (Int3 voxel in scan.Voxels)
        {
            double[] sum = Space.Plus(white[wider.IndexOf(voxel)], white[wider.IndexOf(voxel + Int3.Unit(1))], 1);
            Space.Plus(scan[voxel], sum, 15).CopyTo(scan[voxel], 0);
        }

        var found = (await scan.FitAsync(folder)).Report["scan"]["noiseCorrelation"].AsArray();
        Files.AssertClose([0, 0.5, 0], found.Select(value => (double)value), 0.03);
    }

    [Fact]
    public async Task AGivenNoiseIsUsed()
    {
        var scan = new TestScan(size: new Int3(12, 12, 6));
        double alpha = (double)(await scan.FitAsync(folder)).Report["alpha"];
        var doubled = await scan.FitAsync(folder, "--noise", "50");
        Assert.Equal(50, (double)doubled.Report["scan"]["noise"]);
        Assert.InRange((double)doubled.Report["alpha"] / alpha, 1.85, 2.15);
        Assert.Contains("residuals show", (await scan.FitAsync(folder, "--noise", "2")).Run.Error);

        // A map has no value where it was masked, and the typical one applies there.
        SaveVolume(folder["noise.nii"], scan.Size, scan.Placement, at => [at.X == 0 ? double.NaN : at.X < 3 ? 40 : 24]);
        await scan.FitAsync(folder, "--noise", folder["noise.nii"], "--maps", folder["m"]);
        Assert.Equal(scan.Voxels.Select(at => at.X is 1 or 2 ? 40.0 : 24), Files.Load(folder["m_noise.nii.gz"]));
    }

    [Fact]
    public async Task DenoiseTakesTheNoiseOfTheTensors()
    {
        async Task<double> AlphaAsync(string noise) => (double)(await Command.ReportAsync(
            folder, "denoise", Command.Phantom, folder["out.nii"], "--noise", noise))["alpha"];
        Assert.InRange(await AlphaAsync("1e-4") / await AlphaAsync("5e-5"), 1.9, 2.1);
    }

    [Theory]
    [InlineData("--noise 30", "goes with tessera fit")]
    [InlineData("--noise 0", "not a standard deviation")]
    [InlineData("--noise 1e-4 --alpha 0.1", "has no effect under the recipe plain")]
    public async Task ANoiseThatCannotServeIsRefused(string options, string cause) =>
        (await Command.RunAsync(["denoise", Command.Phantom, folder["out.nii"], .. options.Split(' ')]))
            .AssertRefused(cause);

    private static double Error(Fitted fitted, Func<Int3, bool> where) =>
        fitted.Where(where).Average(tensor => Space.Norm(Space.Plus(tensor, Tensor, -1)));

    private double Normal() => Space.Gaussian(random, 1)[0];

    private double Rician(double signal, double sigma) => double.Hypot(signal + sigma * Normal(), sigma * Normal());
}
