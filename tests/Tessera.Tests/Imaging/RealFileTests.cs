using Tessera.Imaging;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

public sealed class RealFileTests
{
    /// <summary>The counts are those of numpy.linalg.eigvalsh.</summary>
    [SkippableTheory]
    [InlineData("axis_fsl_tensor", "Fsl", 60782, 666)]
    [InlineData("axis_ants_DT", "Lower", 60782, 666)]
    [InlineData("axis_mrtrix_dt", "Mrtrix", 60752, 910)]
    [InlineData("axis_dipy_4d", "Fsl", 60782, 734)]
    [InlineData("axis_dipy_5d", "Lower", 60782, 733)]
    [InlineData("ortho_fsl_tensor", "Fsl", 57098, 634)]
    [InlineData("philips2mm_mrtrix_dt_unmasked", "Mrtrix", 256912, 56265)]
    public void FindsOrderAndDamage(string name, string order, int withData, int damaged)
    {
        using var image = ManifoldImage.Open(SharedData.PathOf($"dti/{name}.nii.gz"), new());
        VoxelKind[] kinds = image.Read(Box.Of(image.Size)).Kinds;
        Assert.Equal(order, image.TensorOrder.ToString());
        Assert.Equal(withData, kinds.Count(kind => kind != VoxelKind.Outside));
        Assert.Equal(damaged, kinds.Count(kind => kind == VoxelKind.Damaged));
        Assert.Empty(image.Warnings);
    }

    [SkippableFact]
    public void FslAndAntsHoldTheSameField()
    {
        using var fsl = ManifoldImage.Open(SharedData.PathOf("dti/axis_fsl_tensor.nii.gz"), new());
        using var ants = ManifoldImage.Open(
            SharedData.PathOf("dti/axis_ants_DT.nii.gz"), new() { MaskPath = SharedData.PathOf("dti/axis_mask.nii.gz") });
        Assert.Equal([3, 3, 3], fsl.Spacing);
        Assert.True(fsl.Read(Box.Of(fsl.Size)).Points.AsSpan().SequenceEqual(ants.Read(Box.Of(ants.Size)).Points));
    }

    [SkippableFact]
    public void TinyEntriesAreData()
    {
        using var image = ManifoldImage.Open(SharedData.PathOf("fields/camino_slice.npy"), new());
        Assert.Equal(new Int3(112, 112, 1), image.Size);
        Assert.Equal(8406, image.Read(Box.Of(image.Size)).Kinds.Count(kind => kind == VoxelKind.Outside));
    }
}
