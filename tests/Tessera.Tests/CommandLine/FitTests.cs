using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class FitTests : IDisposable
{
    private static readonly Int3 Size = new(14, 12, 8);
    private static readonly double[] BValues = [0, 5, .. Enumerable.Repeat(1000.0, 12)];

    private readonly TempFolder folder = new();
    private readonly double[][] truth = [.. new DtiPhantom(Size).Truth.Read(Box.Of(Size)).Chunk(6)];
    private readonly double[][] directions;

    public FitTests()
    {
        var random = new Random(1);
        directions =
            [.. BValues.Select(b => Space.Gaussian(random, 3) is var v && b > 50 ? Space.Times(v, 1 / Space.Norm(v)) : [double.NaN, double.NaN, double.NaN])];
        File.WriteAllText(folder["bval"], string.Join(' ', BValues));
        File.WriteAllLines(folder["bvec"], directions.Select(g => string.Join(' ', g).ToLowerInvariant()));
    }

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task AlphaZeroIsWeightedLeastSquares()
    {
        var scan = Scan(0.02);
        var fitted = await Fit(scan, "--alpha 0");
        int voxel = Array.FindIndex(truth, tensor => tensor[1] != 0);
        var design = Matrix<double>.Build.DenseOfRowArrays(Enumerable.Range(0, 14).Select(Row));
        double[] signal = [.. scan[voxel]];
        signal[0] = signal[1] = (signal[0] + signal[1]) / 2;
        var logs = Vector<double>.Build.Dense(signal).PointwiseLog();
        var weights = Matrix<double>.Build.DenseOfDiagonalVector((design * design.QR().Solve(logs)).PointwiseExp());
        Files.AssertClose((weights * design).QR().Solve(weights * logs).Take(6), fitted[voxel], 1e-12);
    }

    [Fact]
    public async Task RegularisingWhileFittingBeatsThePlainFit()
    {
        var scan = Scan(0.04);
        double Error(double[][] tensors) => Space.Norm(tensors.Zip(truth, (a, b) => Space.Norm(Space.Plus(a, b, -1))));
        Assert.InRange(Error(await Fit(scan, "")) / Error(await Fit(scan, "--alpha 0")), 0, 0.7);
    }

    [Fact]
    public async Task TilesNodesAndTheTablesOrientationChangeNothing()
    {
        var (scan, options) = (Scan(0.04), "--alpha 0.03 --iterations 12");
        var expected = await Fit(scan, options);
        File.WriteAllLines(folder["bvec"], Enumerable.Range(0, 3).Select(axis => string.Join('\t', directions.Select(g => g[axis]))));
        Assert.Equal(expected, await Fit(scan, $"{options} --tile 5x4x3 --local-nodes 2"));
    }

    [Theory]
    [InlineData("bval", "0 1000", "14 images")]
    [InlineData("bval", "0 0 1 1 1 1 1 1 1 1 1 1 1 1", "s/mm²")]
    [InlineData("bvec", "1 0 0", "3 rows of 14")]
    [InlineData("bvec", "x", "not a number")]
    public async Task BadTablesAreRefused(string name, string text, string cause)
    {
        File.WriteAllText(folder[name], text);
        (await Command.RunAsync("fit", Save(Scan(0)), folder["out.npy"], "--bvals", folder["bval"], "--bvecs", folder["bvec"])).AssertRefused(cause);
    }

    [Fact]
    public async Task InfoCountsTheVoxels() =>
        Assert.Matches(@"(?s)32x32x16.*2, 2, 2.*spd.*fsl.*17 damaged.*Noise +0\.1", (await Command.RunAsync("info", Command.Phantom)).Succeeded().Out);

    private double[] Row(int k) => BValues[k] < 50 ? [0, 0, 0, 0, 0, 0, 1] : directions[k] is [var x, var y, var z]
        ? [.. Space.Times([x * x, 2 * x * y, 2 * x * z, y * y, 2 * y * z, z * z], -BValues[k]), 1]
        : null;

    private double[][] Scan(double noise)
    {
        var random = new Random(2);
        return [.. truth.Select(
            d => Enumerable.Range(0, 14).Select(k => d[0] == 0 ? 0 : 500 * (Math.Exp(Space.Dot(Row(k), d)) + noise * Space.Gaussian(random, 1)[0])).ToArray())];
    }

    private string Save(double[][] scan) => folder.Save("dwi.npy", [Size.X, Size.Y, Size.Z, 14], scan.SelectMany(voxel => voxel));

    private async Task<double[][]> Fit(double[][] scan, string options) =>
        [.. (await folder.ThroughAsync("fit", Save(scan), $"--bvals {folder["bval"]} --bvecs {folder["bvec"]} {options}")).Chunk(9)
            .Select(m => new[] { m[0], m[1], m[2], m[4], m[5], m[8] })];
}
