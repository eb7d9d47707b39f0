using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

public sealed class TableKindTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory, InlineData("-9999", ""), InlineData("VRB", ""), InlineData("990", ""), InlineData("-99.9", "")]
    [InlineData("17", "--nodata 17"), InlineData("gusty", "--nodata gusty")]
    public async Task ACodeStaysAndPullsNoNeighbour(string code, string option)
    {
        string table = $"hour,dir\n1,200\n2,200\n3,{code}\n4,200\n";
        Assert.Equal(table, await Through("in.csv", table, "out.csv", $"--column dir --manifold circle --degrees --alpha 5 {option}"));
    }

    [Theory, InlineData(1013, -999, double.NaN), InlineData(-170, -99, -99)]
    public async Task ANegativeCodeIsDataAmongOtherNegativeValues(double other, double code, double expected)
    {
        File.WriteAllText(folder["in.csv"], $"t,x\n1,{other}\n2,{code}\n");
        double[] values = await folder.ThroughAsync("convert", folder["in.csv"], "--column x");
        Assert.Equal([other, expected], values);
    }

    [Fact]
    public async Task TheExtensionChoosesTheSeparator() =>
        Assert.Equal("t\ta\n1\t0.5\n2\t0.5\n", await Through("in.csv", "t,a\n1,0.5\n2,0.5\n", "out.tsv", "--column a --manifold circle --alpha 1"));

    [Fact]
    public async Task ACommentNamesTheColumnsBetweenSpaces() => Assert.Matches(
        @"^# time  x\n0   (0\.9999|1)[.0-9]*\n1   (2\.9999|3)[.0-9]*\n$",
        await Through("in.txt", "# time  x\n0   0\n1   4\n", "out.txt", "--column x --manifold euclidean --alpha 1 --tolerance 0"));

    [Theory, InlineData("-,-"), InlineData("%,-")]
    public async Task DashesBelowTheHeaderAreUnits(string units)
    {
        File.WriteAllText(folder["in.csv"], $"t,x\n{units}\n1,5\n2,-\n");
        double[] values = await folder.ThroughAsync("convert", folder["in.csv"], "--column x");
        Assert.Equal([5, double.NaN], values);
    }

    [Fact]
    public async Task TwoYawsMeetHalfway()
    {
        await Through("in.csv", "y,p,r\n350,20,30\n10,20,30\n", "out.csv", "--column y,p,r --manifold so3 --euler ZYX --degrees --alpha 5");
        double[] angles = [.. File.ReadLines(folder["out.csv"]).Skip(1).SelectMany(line => line.Split(',')).Select(Convert.ToDouble)];
        Files.AssertClose([360, 20, 30, 0, 20, 30], angles, 0.1);
    }

    [Theory, InlineData("ZYX"), InlineData("xyz"), InlineData("ZXZ"), InlineData("yxy"), InlineData("XZY")]
    public void EulerAnglesAreAProductOfTurns(string convention)
    {
        static Matrix<double> Turn(char axis, double angle)
        {
            (int i, int j) = ((char.ToLowerInvariant(axis) - 'x' + 1) % 3, (char.ToLowerInvariant(axis) - 'x' + 2) % 3);
            var turn = Matrix<double>.Build.DenseIdentity(3);
            (turn[i, i], turn[i, j], turn[j, i], turn[j, j]) = (Math.Cos(angle), -Math.Sin(angle), Math.Sin(angle), Math.Cos(angle));
            return turn;
        }
        var (codec, random) = (new EulerCodec(convention, Math.Tau), new Random(1));
        for (int trial = 0; trial < 50; trial++)
        {
            double[] angles = [.. convention.Select(_ => 6 * random.NextDouble() - 3)], point = new double[4], matrix = new double[9], again = [.. angles];
            codec.Decode(angles, point);
            Quaternions.ToMatrix(point, matrix);
            var expected = convention.Zip(angles, Turn).Aggregate((first, next) => char.IsUpper(convention[0]) ? first * next : next * first);
            Files.AssertClose(expected.ToRowMajorArray(), matrix, 1e-12);
            codec.Encode(point, again);
            Files.AssertClose(angles, again, 1e-9);
        }
    }

    private async Task<string> Through(string input, string table, string output, string options)
    {
        File.WriteAllText(folder[input], table);
        (await Command.RunAsync(["denoise", folder[input], folder[output], .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)])).Succeeded();
        return File.ReadAllText(folder[output]);
    }
}
