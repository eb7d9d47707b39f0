using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class FitInLanesTests : IDisposable
{
    private const double Unit = 512;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory, InlineData(true), InlineData(false)]
    public void AVoxelHasTheSameBitsInAnyWidthAndBesideAnyOthers(bool hasFloor)
    {
        var scan = new TestScan(snr: 8, size: new Int3(7, 7, 7));
        scan.Spoil(voxel => voxel.Z == 2, [4], _ => double.NaN);
        scan.Spoil(voxel => voxel.Y == 3, [9, 20], signal => signal + 3000);
        scan.Spoil(voxel => voxel == Int3.One, [0, 1, 2], _ => double.NaN);
        var noise = new SignalNoise(125, hasFloor);
        float[][] together = Fit(scan, scan.Signals, noise, 512);

        Assert.Single(together, result => float.IsNaN(result[RobustFit.Deviation]));
        Assert.Equal(together, Fit(scan, scan.Signals, noise, 256));
        Assert.Equal(together, Fit(scan, scan.Signals, noise, 128));
        Assert.Equal(together, scan.Signals.Select(signals => Fit(scan, [signals], noise, 256)[0]));
    }

    /// <summary>
    /// Without a noise level all weights are equal. Directions within 12° of one axis give the normal equations a
    /// condition of about 10⁶, which would leave floats one digit.
    /// </summary>
    [Theory, InlineData(1.0, 2e-6), InlineData(0.2, 2e-4)]
    public void TheFitIsThatOfLeastSquaresInDoublePrecision(double spread, double tolerance)
    {
        var scan = new TestScan(snr: 400, size: new Int3(5, 5, 5));
        foreach (double[] g in scan.Vectors.Skip(3))
            (g[0], g[1], g[2]) = (spread * g[0], spread * g[1], Math.Sqrt(1 - spread * spread * (1 - g[2] * g[2])));
        double[][] rows = [.. Gradients(scan).Select(g => TensorFit.DesignRow(g))];
        double[][] signals =
        [
            .. scan.Signals.Select((noisy, voxel) => rows.Select((row, k) => k == voxel && k > 2
                ? double.NaN
                : (float)(1000 * TensorFit.Attenuation(row, Tensor) * (1 + Math.Sin(noisy[k]) / 1000))).ToArray()),
        ];

        foreach (var (measured, found) in signals.Zip(Fit(scan, signals, new SignalNoise(0, true), 256)))
        {
            int[] present = [.. Enumerable.Range(0, rows.Length).Where(k => !double.IsNaN(measured[k]))];
            var expected = Matrix<double>.Build.DenseOfRowArrays(present.Select(k => rows[k])).QR()
                .Solve(Vector<double>.Build.DenseOfEnumerable(present.Select(k => Math.Log(measured[k]))));
            Files.AssertClose(expected.Take(6), found[..6].Select(x => (double)x), tolerance * Tensor[0]);
            Assert.Equal(1, Unit * found[RobustFit.S0] / Math.Exp(expected[6]), 1e-5);
        }
    }

    [Theory, InlineData(-200), InlineData(200)]
    public async Task TheUnitOfTheSignalsDoesNotMatterBeyondTheRangeOfFloats(int exponent)
    {
        var scan = new TestScan(snr: 15, size: new Int3(8, 8, 6));
        scan.Save(folder);
        async Task<double[]> FitScaled(int power)
        {
            string path = folder.Save(
                "dwi.npy", [8, 8, 6, 33], scan.Signals.SelectMany(voxel => voxel).Select(x => Math.ScaleB(x, power)));
            (await Command.RunAsync("fit", path, folder["out.npy"])).Succeeded();
            return Files.Load(folder["out.npy"]);
        }

        Files.AssertClose(await FitScaled(0), await FitScaled(exponent), 1e-6 * MeanDiffusivity);
    }

    /// <summary>A NIfTI file is read in rows and a .npy file in cubes. Little memory sends the fits to disk.</summary>
    [Fact]
    public void NeitherThePiecesNorWhereTheirFitsWaitChangeABit()
    {
        var made = new TestScan(Shells((0, 2), (1000, 40)), snr: 12, size: new Int3(70, 66, 9));
        made.Spoil(voxel => voxel.Z == 4, [7], signal => signal / 2);
        made.Spoil(voxel => voxel.X % 9 == 0 && voxel.Y > 20, [.. Enumerable.Range(0, 42)], _ => 0);
        string rows = made.Save(folder), cubes = folder["dwi.npy"];
        var info = new ArrayInfo([70, 66, 9, 42], new SampleType(NumberType.Float32)) { GridRank = 3 };
        new ComputedImage(
            info, box => [.. Enumerable.Range(0, (int)box.Volume).SelectMany(i => made[box.PositionOf(i)])])
            .Save(cubes);
        (Patch Patch, long[] Remarks, Tiling Pieces) Read(string path, long memory)
        {
            var context = FileContext.Local with { Memory = memory, ScratchFolder = folder.Root };
            using var scan = DiffusionScan.Open(path, new(), new ScanSpec(new GradientFiles()), context, null);
            var patch = scan.Read(new Box(new Int3(3, 5, 1), made.Size));
            return (patch, scan.Remarks(Box.Of(made.Size)), scan.Scan.Array.PiecesToGather);
        }

        var expected = Read(rows, long.MaxValue);
        Assert.NotEqual(expected.Pieces, Read(cubes, long.MaxValue).Pieces);
        Assert.True(expected.Remarks[7] > 4000);
        foreach (var found in new[] { Read(rows, 64 * 700_000), Read(cubes, long.MaxValue) })
        {
            Assert.Equal(expected.Patch.Kinds, found.Patch.Kinds);
            Assert.Equal(expected.Patch.Points, found.Patch.Points);
            Assert.Equal(expected.Patch[Channel.Deviations], found.Patch[Channel.Deviations]);
            Assert.Equal(expected.Remarks, found.Remarks);
        }
    }

    private static double[][] Gradients(TestScan scan) =>
        [.. scan.Vectors.Select((g, k) => Space.Times(g, Math.Sqrt(scan.B[k])))];

    private static float[][] Fit(TestScan scan, double[][] signals, SignalNoise noise, int bits)
    {
        using var rows = VoxelRows.Of([.. signals.SelectMany(voxel => voxel)], scan.B.Length, 1 / Unit);
        var results = new float[signals.Length * RobustFit.Width];
        new RobustFit(new LogSignalDesign(Gradients(scan)), noise, Unit) { VectorBits = bits }.Run(rows, [], results);
        return [.. results.Chunk(RobustFit.Width)];
    }
}
