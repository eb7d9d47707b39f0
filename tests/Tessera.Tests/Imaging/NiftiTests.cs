using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class NiftiTests : IDisposable
{
    private static readonly HandMadeNifti Small = new([2, 1, 2, 2], Count(8));
    private static readonly Box Grid = Box.Of(new Int3(2, 1, 2));

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1, "<f4", "a.nii", "b.nii.gz")]
    [InlineData(1, ">f8", "a.NII.GZ", "b.nii")]
    [InlineData(2, "<f8", "a.nii.gz", "b.Nii.Gz")]
    [InlineData(2, ">f4", "a.nii", "b.nii")]
    public void OnlyThePatchedBytesChange(int version, string descr, string input, string output)
    {
        double marked = BitConverter.Int64BitsToDouble(0x7ff9_2340_0000_0000);
        HandMadeNifti nifti = Small with { Version = version, Descr = descr, Slope = double.NaN, Values = [0, 1, 2, marked, 4, 5, 6, 7] };
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put(input, IsPacked(input) ? Gzip(nifti.Bytes()) : nifti.Bytes()));
        Assert.Equal([2, 1, 2, 2], file.Info.Shape);
        Assert.Equal([2, 3, 4], file.Info.Spacing);
        Assert.Equal([0, 4, 2, 6, 1, 5, double.NaN, 7], file.Read(3, Grid));

        using ArrayWriter copy = file.CreateCopy(folder[output], 3);
        copy.Write(new Box(Int3.Unit(0), Grid.End), [-1, -5, -3, -7], [true, false]);
        copy.Commit();

        byte[] written = File.ReadAllBytes(folder[output]);
        Assert.Equal((nifti with { Values = [0, -1, 2, marked, 4, -5, 6, 7] }).Bytes(), IsPacked(output) ? Gunzip(written) : written);
    }

    [Theory]
    [InlineData(1, ">i2", ">f4")]
    [InlineData(2, "<i4", "<f8")]
    [InlineData(1, "<f4", "<f4")]
    public void ScaledNumbersAreWrittenAsPlainFloats(int version, string stored, string written)
    {
        HandMadeNifti nifti = Small with { Version = version, Descr = stored, Slope = 0.5, Intercept = -1 };
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("a.nii", nifti.Bytes()));
        Assert.Equal([-1, 1], file.Read(3, Box.Of(Int3.One)));

        using ArrayWriter copy = file.CreateCopy(folder["b.nii"], 3);
        copy.Commit();
        HandMadeNifti expected = Small with { Version = version, Descr = written, Values = [.. Small.Values.Select(x => x / 2 - 1)] };
        Assert.Equal(expected.Bytes(), File.ReadAllBytes(folder["b.nii"]));
    }

    [Fact]
    public void SlopeZeroTurnsOffTheInterceptToo()
    {
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("a.nii", (Small with { Slope = 0, Intercept = 9 }).Bytes()));
        Assert.Equal([0, 4], file.Read(3, Box.Of(Int3.One)));
    }

    [Theory]
    [InlineData(32767, 348)]
    [InlineData(32768, 540)]
    public void NewFilesAreVersion2OnlyIfTheyMustBe(int length, int headerSize)
    {
        var last = new Box(new Int3(length - 1, 0, 0), new Int3(length, 1, 1));
        using (ArrayWriter writer = ArrayFormat.CreateFile(folder["a.nii"], [length], [2], spacing: [0.5]))
        {
            writer.Write(last, [3, 4]);
            writer.Commit();
        }
        using ArrayFile file = ArrayFormat.OpenFile(folder["a.nii"]);
        Assert.Equal(headerSize, BitConverter.ToInt32(File.ReadAllBytes(folder["a.nii"])));
        Assert.Equal([length, 1, 1, 2], file.Info.Shape);
        Assert.Equal([0.5, 1, 1], file.Info.Spacing);
        Assert.Equal([0, 0, 3, 4], file.Read(3, last with { Start = last.Start - Int3.Unit(0) }));
    }

    [Theory]
    [InlineData(0, 1, "does not begin with a NIfTI header")]
    [InlineData(40, 9, "9 axes")]
    [InlineData(42, 0, "0x1x2x2")]
    [InlineData(42, 3, "declares 416 bytes, but it holds 400")]
    [InlineData(44, 0, "2x0x2x2")]
    [InlineData(70, 128, "datatype 128")]
    [InlineData(111, 0x7f, "puts the data at byte")]
    [InlineData(345, 'i', ".hdr/.img")]
    public void RefusesWithTheCause(int offset, int value, string cause)
    {
        byte[] bytes = Small.Bytes();
        bytes[offset] = (byte)value;
        AssertRefused(() => ArrayFormat.OpenFile(folder.Put("bad.nii", bytes)), "bad.nii", cause);
        AssertRefused(() => ArrayFormat.OpenFile(folder.Put("bad.nii.gz", Gzip(bytes))), "bad.nii.gz", cause);
    }

    [Fact]
    public void AHugeClaimIsRefusedBeforeAnythingIsUnpacked()
    {
        byte[] packed = Gzip((Small with { Shape = [10000, 10000, 10000, 6] }).Bytes());
        AssertRefused(() => ArrayFormat.OpenFile(folder.Put("a.nii.gz", packed)), "24,000,000,000,368", $"its {packed.Length}");
    }

    private static bool IsPacked(string name) => name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);
}
