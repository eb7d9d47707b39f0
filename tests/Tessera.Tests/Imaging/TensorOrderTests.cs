using Tessera.Imaging;
using Tessera.Imaging.Values;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class TensorOrderTests
{
    /// <summary>Positive definite in both the fsl and the lower order.</summary>
    private static readonly double[] Ambiguous = [9, 0, 1, 2, 0, 9];

    [Theory]
    [InlineData("Fsl", new double[] { 1, 0, 0, 1, 0, 1 })]
    [InlineData("Lower", new double[] { 1, 0, 1, 0, 0, 1 })]
    [InlineData("Mrtrix", new double[] { 1, 1, 1, 0, 0, 0 })]
    public void OneIsotropicTensorIsEnough(string order, double[] voxel) => Assert.Equal(order, Vote(voxel).Decide(null, null).ToString());

    [Fact]
    public void WhereTheDataCannotTellTheUserOrTheHeaderDoes()
    {
        AssertRefused(() => Vote(Ambiguous).Decide(null, null), "a.nii", "unclear", "--tensor-order", "likeliest is fsl");
        Assert.Equal(TensorOrder.Lower, Vote(Ambiguous).Decide(TensorOrder.Lower, null));
        Assert.Equal(TensorOrder.Lower, Vote(Ambiguous).Decide(null, TensorOrder.Lower));
        Assert.Equal(TensorOrder.Fsl, Vote(Ambiguous).Decide(TensorOrder.Fsl, TensorOrder.Lower));
    }

    [Fact]
    public void AMinorityThatCanTellDecides() =>
        Assert.Equal(TensorOrder.Lower, Vote([.. Enumerable.Repeat(Ambiguous, 9), [1, 0, 1, 0, 0, 1]]).Decide(null, null));

    [Fact]
    public void TheDataOverrulesTheHeaderAndContradictsTheUser()
    {
        TensorOrderVote vote = Vote([1, 1, 1, 0, 0, 0]);
        Assert.Equal(TensorOrder.Mrtrix, vote.Decide(null, TensorOrder.Lower));
        AssertRefused(() => vote.Decide(TensorOrder.Fsl, null), "--tensor-order fsl", "likely order is mrtrix", "mrtrix 100%");
    }

    [Fact]
    public void NoiseIsNotTakenForTensorsUnlessTheUserInsists()
    {
        var random = new Random(1);
        TensorOrderVote vote = Vote([.. Count(2000).Select(_ => Count(6).Select(_ => random.NextDouble() - 0.5).ToArray())]);
        AssertRefused(() => vote.Decide(null, null), "does not look like tensors", "--mask");
        Assert.Equal(TensorOrder.Lower, vote.Decide(TensorOrder.Lower, null));
    }

    private static TensorOrderVote Vote(params double[][] voxels) => new("a.nii", [.. voxels]);
}
