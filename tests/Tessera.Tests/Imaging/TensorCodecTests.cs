using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class TensorCodecTests
{
    private static readonly TensorCodec Full = TensorCodec.ForFullMatrices("a.npy");

    [Fact]
    public void DamageFollowsTheEigenvaluesAtAnyScale()
    {
        Gen<double> ratio = Gen.OneOf(Gen.Double[0.9e-5, 1.1e-5], Gen.Double[-1e-4, 1e-4], Gen.Double[-2, 1], Gen.Const(1.0));
        Gen.Select(ratio, ratio, Gen.Int[-200, 200], Gen.Int).ForSeededCases(
            3000,
            drawn =>
            {
                (double first, double second, int exponent, int seed) = drawn;
                Matrix<double> rotation = Matrix<double>.Build.Random(3, 3, seed).QR().Q;
                Matrix<double> x = rotation * Matrix<double>.Build.DenseOfDiagonalArray([first, second, 1]) * rotation.Transpose();
                double[] values = [.. x.Evd(Symmetricity.Symmetric).EigenValues.Select(value => value.Real)];
                double margin = values.Min() - 1e-5 * values.Max();
                VoxelKind kind = Full.Decode((x * Math.Pow(10, exponent)).ToRowMajorArray(), new double[6]);
                Assert.True(Math.Abs(margin) < 1e-11 || kind == (margin > 0 ? VoxelKind.Known : VoxelKind.Damaged), $"{drawn}: {kind}");
            });
    }

    [Theory]
    [InlineData("Outside", 0, -0.0, 0, 0, 0, 0)]
    [InlineData("Outside", 1, 0, 0, 1, double.NaN, 1)]
    [InlineData("Outside", double.PositiveInfinity, 0, 0, 1, 0, 1)]
    [InlineData("Known", 5e-324, 0, 0, 5e-324, 0, 5e-324)]
    [InlineData("Known", 1e308, 0, 0, 1e308, 0, 1e308)]
    [InlineData("Damaged", -1, 0, 0, -1, 0, -1)]
    [InlineData("Damaged", 0, 1, 0, 0, 0, 0)]
    [InlineData("Damaged", 1, 1, 1, 1, 1, 1)]
    [InlineData("Damaged", 1e-300, 1e300, 0, 1e-300, 0, 1e-300)]
    public void ClassifiesTheEdgeCases(string kind, double xx, double xy, double xz, double yy, double yz, double zz) =>
        Assert.Equal(kind, Full.Decode([xx, xy, xz, xy, yy, yz, xz, yz, zz], new double[6]).ToString());

    [Theory]
    [InlineData("Fsl", new double[] { 110, 12, 13, 220, 23, 330 })]
    [InlineData("Lower", new double[] { 110, 12, 220, 13, 23, 330 })]
    [InlineData("Mrtrix", new double[] { 110, 220, 330, 12, 13, 23 })]
    [InlineData(null, new double[] { 110, 12, 13, 12, 220, 23, 13, 23, 330 })]
    public void EveryOrderGivesTheSameCoordinates(string? order, double[] samples)
    {
        TensorCodec codec = order is null ? Full : TensorCodec.ForSixEntries("a.nii", Enum.Parse<TensorOrder>(order));
        double[] point = new double[6], encoded = new double[samples.Length];
        Assert.Equal(VoxelKind.Known, codec.Decode(samples, point));
        Assert.Equal([110, 12, 13, 220, 23, 330], point);
        codec.Encode(point, encoded);
        Assert.Equal(samples, encoded);
    }

    [Fact]
    public void RoundingIsSymmetrisedButARotationIsRefused()
    {
        var point = new double[6];
        Full.Decode([1, 3e-7, 0, 1e-7, 1, 0, 0, 0, 1], point);
        Assert.Equal(2e-7, point[1], 1e-20);
        AssertRefused(() => Full.Decode([0.8, -0.6, 0, 0.6, 0.8, 0, 0, 0, 1], point), "a.npy", "not symmetric");
    }
}
