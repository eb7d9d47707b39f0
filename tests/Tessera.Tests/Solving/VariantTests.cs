using System.Globalization;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

/// <summary>The papers' variants, through the command. The references are plain linear algebra.</summary>
public sealed class VariantTests : IDisposable
{
    private const int Side = 9, Voxels = Side * Side;
    private const string Flat = "--manifold euclidean";

    private readonly TempFolder folder = new();
    private readonly double[] data = Noise(Voxels);

    public void Dispose() => folder.Dispose();

    [Theory, InlineData(40), InlineData(130)]
    public async Task ARectangularOperatorSolvesItsNormalEquations(int measurements)
    {
        (var matrix, double[] measured) = (WriteOperator(measurements), Noise(measurements));
        var edges = Rows((x, y) => [[(x, y, 1), (x + 1, y, -1)], [(x, y, 1), (x, y + 1, -1)]]);
        var expected = (matrix.TransposeThisAndMultiply(matrix) + 0.3 * edges.TransposeThisAndMultiply(edges))
            .Solve(matrix.Transpose() * CreateVector.Dense(measured));
        string options = $"{Flat} --operator {folder["a.mtx"]} --shape {Side}x{Side} --regularizer quadratic --alpha 0.3 --iterations 3000";
        double[] result = await folder.ThroughAsync("deconvolve", folder.Save("in.npy", [measurements], measured), options);
        Files.AssertClose(expected, result, 2e-3);
        Assert.Equal(result, await folder.ThroughAsync("deconvolve", folder["in.npy"], $"{options} --tile 5x5"));
    }

    [Theory, InlineData("primal-dual", 0.25), InlineData("cppa", 0), InlineData("pppa", 1), InlineData("fast-pppa", 2)]
    public async Task MixedDifferencesHaveTheirOwnWeight(string solver, double mixed)
    {
        var differences = Rows((x, y) =>
        [
            [(x - 1, y, 1), (x, y, -2), (x + 1, y, 1)],
            [(x, y - 1, 1), (x, y, -2), (x, y + 1, 1)],
            [(x, y, 2 * mixed), (x + 1, y + 1, 2 * mixed), (x + 1, y, -2 * mixed), (x, y + 1, -2 * mixed)],
        ]);
        double Energy(Vector<double> u) => 0.5 * Math.Pow((u - CreateVector.Dense(data)).L2Norm(), 2) + 0.05 * (differences * u).L1Norm();

        // Projected gradient steps on the dual.
        var dual = CreateVector.Dense<double>(differences.RowCount);
        double step = 1 / Math.Pow(differences.L2Norm(), 2);
        for (int i = 0; i < 10_000; i++)
            dual = (dual + step * (differences * (CreateVector.Dense(data) - dual * differences))).Map(value => Math.Clamp(value, -0.05, 0.05));
        double[] result = await Denoise(FormattableString.Invariant($"--regularizer tv2 --mixed {mixed} --alpha 0.05 --solver {solver}"));
        Assert.Equal(1, Energy(CreateVector.Dense(result)) / Energy(CreateVector.Dense(data) - dual * differences), 1e-3);
    }

    [Theory]
    [InlineData("--regularizer tgv", "pppa"), InlineData("--regularizer ic", "fast-pppa"), InlineData("--isotropic", "pppa")]
    [InlineData("--isotropic", "half-quadratic"), InlineData("--isotropic --regularizer huber --spacing 1,2", "half-quadratic")]
    public async Task ASolverFindsTheMinimumOfPrimalDualOnTensors(string model, string solver)
    {
        (await Command.RunAsync("synth", "spd-image", folder["in.npy"], "--size", "6")).Succeeded();
        async Task<double> Energy(string name) => (double)(await Command.ReportAsync(
            folder, ["denoise", folder["in.npy"], folder["out.npy"], "--alpha", "0.1", "--solver", name, .. model.Split(' ')]))["energy"];
        Assert.Equal(1, await Energy(solver) / await Energy("primal-dual"), 1e-2);
    }

    [Theory, InlineData("gfb", "1.5"), InlineData("gfb-traj", "3")]
    public async Task ForwardStepsTakeAnyExponentAboveOne(string solver, string exponent)
    {
        string input = folder.Save("in.npy", [Side, Side], data), options = $"{Flat} --kernel gaussian:0.6 --alpha 0.01 --data {exponent} --solver";
        async Task<double> Energy(string name) =>
            (double)(await Command.ReportAsync(folder, ["deconvolve", input, folder["out.npy"], .. options.Split(' '), name]))["energy"];
        Assert.Equal(1, await Energy(solver) / await Energy("primal-dual"), 2e-3);
    }

    /// <summary>Where all details are far cheaper to drop than to keep, the minimum is the least-squares fit by the coarse level.</summary>
    [Theory, InlineData("cppa", 1e-3), InlineData("pppa", 1e-2)]
    public async Task DearDetailsAreAllDropped(string solver, double excess)
    {
        var hats = CreateMatrix.Dense(17, 5, (i, j) => Math.Max(0, 1 - Math.Abs(i / 4.0 - j)));
        string options = $"{Flat} --regularizer wavelet-l0 --wavelet linear --levels 2 --alpha 10 --solver {solver}";
        var signal = CreateVector.Dense(data[..17]);
        var result = CreateVector.Dense(await folder.ThroughAsync("denoise", folder.Save("in.npy", [17], signal), options));
        Files.AssertClose(hats * hats.Solve(result), result, 1e-12);
        Assert.InRange(Math.Pow((result - signal).L2Norm() / (hats * hats.Solve(signal) - signal).L2Norm(), 2), 1, 1 + excess);
    }

    [Fact]
    public async Task SquaredDetailsWeighByLevel()
    {
        var details = CreateMatrix.Dense<double>(17, 17);
        foreach ((int half, double weight) in new[] { (1, 2.0), (2, 0.5), (4, 0.1) })
        {
            for (int i = half; i < 17; i += 2 * half)
                (details[i, i - half], details[i, i], details[i, i + half]) = (-0.5 * Math.Sqrt(weight), Math.Sqrt(weight), -0.5 * Math.Sqrt(weight));
        }
        var expected = (CreateMatrix.DenseIdentity<double>(17) + 0.7 * details.TransposeThisAndMultiply(details)).Solve(CreateVector.Dense(data[..17]));
        string options = $"{Flat} --regularizer wavelet-l1 --wavelet linear --exponent 2 --level-weights 2,0.5,0.1 --alpha 0.7";
        Files.AssertClose(expected, await folder.ThroughAsync("denoise", folder.Save("in.npy", [17], data[..17]), options), 1e-3);
    }

    [Theory]
    [InlineData("denoise", "--regularizer potts"), InlineData("denoise", "--regularizer potts --data l1"), InlineData("denoise", "--regularizer mumford-shah")]
    [InlineData("denoise", "--regularizer mumford-shah --exponent 1 --data 1.5"), InlineData("deconvolve", "--regularizer potts --kernel box:3")]
    [InlineData("denoise", "--regularizer wavelet-l1 --beta 0.1 --iterations 20"), InlineData("denoise", "--regularizer wavelet-l0 --iterations 20")]
    [InlineData("denoise", "--isotropic --solver half-quadratic --iterations 20"), InlineData("denoise", "--regularizer tgv --solver pppa --iterations 20")]
    public async Task TilesChangeNoByte(string command, string model)
    {
        foreach (int[] shape in (int[][])[[150, 70], [9, 8, 11], [300]])
        {
            var random = new Random(shape.Length);
            int count = shape.Aggregate((a, b) => a * b);
            string input = folder.Save(
                "in.npy", shape, Enumerable.Range(0, count).Select(i => random.Next(30) == 0 ? double.NaN : i / 23 % 3 + random.NextDouble()));
            string mask = folder.Save("mask.npy", shape, Enumerable.Range(0, count).Select(_ => random.Next(60) == 0 ? 0.0 : 1));
            string options = $"--manifold circle --alpha 0.3 --fill all --mask {mask} {model}";
            double[] whole = await folder.ThroughAsync(command, input, $"{options} --tile 1000");
            Assert.Equal(
                whole, await folder.ThroughAsync(command, input, $"{options} --tile {(shape.Length == 3 ? "4x5x6" : shape.Length == 2 ? "80x30" : "37")}"));
        }
    }

    [Fact]
    public void ABinnedSumIgnoresOrder()
    {
        var random = new Random(1);
        double[] values = [.. Enumerable.Range(0, 1000).Select(_ => Math.ScaleB(random.NextDouble() - 0.5, random.Next(-150, 20)))];
        static BinnedSum Sum(IEnumerable<double> some) => some.Select(BinnedSum.Of).Aggregate((a, b) => a + b);
        Assert.Equal(Sum(values), values.OrderBy(Math.Abs).Chunk(7).Select(Sum).Aggregate((a, b) => b + a));
        Assert.Equal(1, Sum(values).Value / values.Sum(), 1e-13);
    }

    private static double[] Noise(int count) => new Random(count) is var random ? [.. Enumerable.Range(0, count).Select(_ => random.NextDouble())] : [];

    /// <summary>Those that lie within the image.</summary>
    private static Matrix<double> Rows(Func<int, int, (int X, int Y, double Weight)[][]> at) => CreateMatrix.DenseOfRowVectors(
        Enumerable.Range(0, Voxels).SelectMany(i => at(i / Side, i % Side))
            .Where(row => row.All(entry => entry is { X: >= 0 and < Side, Y: >= 0 and < Side }))
            .Select(row => CreateVector.DenseOfIndexed(Voxels, row.Select(entry => (entry.X * Side + entry.Y, entry.Weight)))));

    private Task<double[]> Denoise(string options) => folder.ThroughAsync("denoise", folder.Save("in.npy", [Side, Side], data), $"{Flat} {options}");

    private Matrix<double> WriteOperator(int rows)
    {
        (var matrix, var random) = (CreateMatrix.Dense<double>(rows, Voxels), new Random(rows));
        for (int row = 0; row < rows; row++)
        {
            int first = random.Next(Voxels - Side - 1);
            (matrix[row, first], matrix[row, first + 1], matrix[row, first + Side]) = (0.25, 0.5, 0.25);
        }
        var entries = matrix.EnumerateIndexed().Where(entry => entry.Item3 != 0);
        File.WriteAllLines(folder["a.mtx"], [
            "%%MatrixMarket matrix coordinate real general", $"{rows} {Voxels} {3 * rows}",
            .. entries.Select(entry => string.Create(CultureInfo.InvariantCulture, $"{entry.Item1 + 1} {entry.Item2 + 1} {entry.Item3}"))]);
        return matrix;
    }
}
