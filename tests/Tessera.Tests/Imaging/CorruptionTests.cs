using CsCheck;
using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class CorruptionTests : IDisposable
{
    private static readonly HandMadeNifti Nifti = new([2, 1, 1, 6], [1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1]);

    private static readonly Dictionary<string, byte[]> Files = new()
    {
        ["one.nii"] = Nifti.Bytes(),
        ["two.nii"] = (Nifti with { Version = 2, Descr = ">i2", Slope = 2 }).Bytes(),
        ["one.nii.gz"] = Gzip(Nifti.Bytes()),
        ["raw.nrrd"] = NrrdTests.Attached("raw"),
        ["packed.nrrd"] = NrrdTests.Attached("gzip"),
        ["six.npy"] = Npy("<f4", "2, 6", Numbers("<f4", Nifti.Values), fortran: true, version: 2),
    };

    private readonly TempFolder folder = new();

    public static TheoryData<string> Names => [.. Files.Keys];

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(Names))]
    public void EveryTruncationIsRefused(string name)
    {
        for (int length = 0; length < Files[name].Length; length++)
            AssertRefused(() => ManifoldImage.Open(folder.Put(name, Files[name][..length]), new() { Manifold = "spd" }), name);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void ACorruptFileIsReadOrRefusedByName(string name) =>
        Gen.Select(Gen.Int[0, Files[name].Length - 1], Gen.Byte).Array[1, 6].ForSeededCases(
            500,
            changes =>
            {
                byte[] bytes = [.. Files[name]];
                foreach ((int offset, byte value) in changes)
                    bytes[offset] = value;
                try
                {
                    using var image = ManifoldImage.Open(folder.Put(name, bytes), new() { Manifold = "spd" });
                    Assert.All(image.Read(Box.Of(image.Size)).Points.Concat(image.Spacing), x => Assert.True(double.IsFinite(x)));
                }
                catch (InputException refusal)
                {
                    Assert.Contains(name, refusal.Message, StringComparison.Ordinal);
                    Assert.InRange(refusal.Message.Split('\n').Length, 1, 2);
                }
            });
}
