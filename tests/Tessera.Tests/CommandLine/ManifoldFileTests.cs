using MathNet.Numerics.LinearAlgebra;
using Tessera.Tests.Support;
using static Tessera.Tests.Support.Files;

namespace Tessera.Tests.CommandLine;

/// <summary>Each layout of --manifold, from file to file.</summary>
public sealed class ManifoldFileTests : IDisposable
{
    private const string Fixed = "--solver cppa --iterations 40 --tolerance 0";
    private readonly TempFolder folder = new();
    private readonly Random random = new(1);

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheHyperbolicModelsAgree()
    {
        double[][] plane = Draw("hyperbolic 2");
        static double[] Sheet(double[] p) => [p[0] / p[1], (Space.Dot(p, p) - 1) / (2 * p[1]), (Space.Dot(p, p) + 1) / (2 * p[1])];
        static double[] Ball(double[] p) => Sheet(p) is var x ? [x[0] / (1 + x[2]), x[1] / (1 + x[2])] : null;
        static double[] Matrix(double[] p) => Sheet(p) is var x ? [x[2] + x[0], x[1], x[1], x[2] - x[0]] : null;
        var expected = (await Denoise([2], plane, "half-plane --alpha 0.2")).Chunk(2).ToArray();

        // Distances that are √2 times as long want √2 times the α, and the step then carries over.
        string scaled = $"--alpha {0.2 * Math.Sqrt(2)}";
        foreach (var (options, shape, map) in new (string, int[], Func<double[], double[]>)[]
        {
            ("hyperboloid --alpha 0.2", [3], Sheet), ("poincare-ball --alpha 0.2", [2], Ball), ($"gaussian {scaled}", [2], p => [Math.Sqrt(2) * p[0], p[1]]),
            ($"spd-det1 {scaled}", [2, 2], Matrix), ($"spd {scaled}", [2, 2], p => Space.Times(Matrix(p), 1e-9)),
        })
        {
            AssertClose(expected.SelectMany(map), await Denoise(shape, [.. plane.Select(map)], options), 1e-9 * Space.Norm(map(plane[0])));
        }
    }

    [Theory]
    [InlineData("axis 3", "axis")]
    [InlineData("rotation", "so3")]
    public async Task FlippedSignsComeBackFlipped(string space, string manifold)
    {
        double[][] points = Draw(space);
        double[] signs = [.. points.Select(_ => 2.0 * random.Next(2) - 1)];
        int n = points[0].Length;
        var plain = await Denoise([n], points, $"{manifold} --alpha 0.2");
        AssertClose(plain.Chunk(n).Zip(signs, Space.Times).SelectMany(p => p),
            await Denoise([n], [.. points.Zip(signs, Space.Times)], $"{manifold} --alpha 0.2"), 1e-12);
    }

    [Fact]
    public async Task MatricesAndQuaternionsAreTheSameRotations()
    {
        double[][] quaternions = [.. Draw("rotation").Select(Space.All["rotation"].Isometry(random))];
        var expected = (await Denoise([4], quaternions, "so3 --alpha 0.2")).Chunk(4).SelectMany(Rodrigues);
        AssertClose(expected, await Denoise([3, 3], [.. quaternions.Select(Rodrigues)], "so3 --alpha 0.2"), 1e-10);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(4)]
    public async Task UnitDeterminantsStaySo(int n)
    {
        var result = await Denoise([n, n], [.. Draw($"spd {n}").Select(p => Tensors.ToMatrix(p).ToRowMajorArray())], "spd-det1 --alpha 0.2");
        Assert.All(result.Chunk(n * n), m => Assert.Equal(1, Matrix<double>.Build.Dense(n, n, m).Determinant(), 1e-10));
    }

    [Fact]
    public async Task ColoursHaveTheirCieCoordinates()
    {
        // sRGB red is L* 53.24, C* 104.55, h 40.0°; blue is 32.30, 133.81, 306.3°.
        var input = folder.Save("in.npy", [2, 3], [1, 0, 0, 0, 0, 1]);
        var report = await Command.ReportAsync(folder, "denoise", input, folder["out.npy"], "--manifold", "lch", "--alpha", "1", "--iterations", "0");
        Assert.Equal(Space.Norm([0.5324 - 0.3230, 1.0455 - 1.3381, (40.0 + 53.7) * Math.PI / 180]), (double)report["energy"], 2e-3);
        double[] colours = [.. Enumerable.Range(0, 90).Select(_ => random.NextDouble())];
        AssertClose(colours, await Denoise([3], [.. colours.Chunk(3)], "lch --alpha 1e-12"), 1e-8);
    }

    [Theory]
    [InlineData("so3", "reflections", new[] { 2, 3, 3 }, new[] { 1, 0, 0, 0, 1, 0, 0, 0, -1.0 })]
    [InlineData("hyperboloid", "time comes last", new[] { 2, 3 }, new[] { 3, 2, 2.0 })]
    [InlineData("poincare-ball", "unit ball", new[] { 2, 2 }, new[] { 1, 2.0 })]
    [InlineData("gaussian", "standard deviation", new[] { 2, 2 }, new[] { 1, -2.0 })]
    [InlineData("sphere", "come first", new[] { 3, 20, 20 }, new[] { 0.57735 })]
    [InlineData("so3", "4 or 3x3", new[] { 5, 5 }, new[] { 1.0 })]
    [InlineData("so3", "--euler", new[] { 5, 3 }, new[] { 1.0 })]
    [InlineData("euclidean:2", "then 2", new[] { 5, 3 }, new[] { 1.0 })]
    public async Task ValuesOfAnotherKindAreRefusedWithTheLikelyCause(string manifold, string cause, int[] shape, double[] pattern) =>
        (await Run(manifold, shape, pattern)).AssertRefused(cause);

    [Theory]
    [InlineData("circle", "--degrees", new[] { 4 }, new[] { 350, 10.0 })]
    [InlineData("sphere", "length 1", new[] { 4, 3 }, new[] { 5.0 })]
    [InlineData("circle", "part of the grid", new[] { 20, 20, 3 }, new[] { 1.0 })]
    public async Task DoubtfulValuesAreWarnedOf(string manifold, string cause, int[] shape, double[] pattern) =>
        Assert.Contains(cause, (await Run(manifold, shape, pattern)).Succeeded().Error);

    private static double[] Rodrigues(double[] q)
    {
        var k = Matrix<double>.Build.DenseOfRowArrays([0, -q[3], q[2]], [q[3], 0, -q[1]], [-q[2], q[1], 0]);
        return (Matrix<double>.Build.DenseIdentity(3) + 2 * q[0] * k + 2 * k * k).ToRowMajorArray();
    }

    private Task<Finished> Run(string manifold, int[] shape, double[] pattern) => Command.RunAsync(
        "denoise", folder.Save("in.npy", shape, Enumerable.Range(0, shape.Aggregate((a, b) => a * b)).Select(i => pattern[i % pattern.Length])),
        folder["out.npy"], "--manifold", manifold, "--alpha", "0.1");

    private double[][] Draw(string space) => [.. Enumerable.Range(0, 30).Select(_ => Space.All[space].Draw(random))];

    private Task<double[]> Denoise(int[] value, double[][] points, string options) =>
        folder.ThroughAsync("denoise", folder.Save("in.npy", [6, 5, .. value], points.SelectMany(p => p)), $"--manifold {options} {Fixed}");
}
