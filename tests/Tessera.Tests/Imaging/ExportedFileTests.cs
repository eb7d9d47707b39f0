using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

/// <summary>Ordinary files in the forms that other programs export.</summary>
public sealed class ExportedFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TwoBandsUnderCircleAreOneComplexNumber()
    {
        string input = ForeignFileTests.PathOf("iq.tif");
        (await Command.RunAsync("denoise", input, folder["out.tif"], "--manifold", "circle", "--alpha", "0.3"))
            .Succeeded();
        double[][] restored = [.. Files.Load(folder["out.tif"]).Chunk(2)];
        string angles = folder.Save("in.npy", [12, 10], Count(120).Select(i => Math.IEEERemainder(i + 1, Math.Tau)));
        double[] expected = await folder.ThroughAsync("denoise", angles, "--manifold circle --alpha 0.3");
        Files.AssertClose(expected.Select(angle => 100 * Math.Cos(angle)), restored.Select(z => z[0]), 0.1);
        Files.AssertClose(expected.Select(angle => 100 * Math.Sin(angle)), restored.Select(z => z[1]), 0.1);
    }

    [Theory]
    [InlineData("in.csv", "hour,dir\n1,NNW\n2,N\n3,ESE\n", "dir", new[] { 337.5, 0, 112.5 })]
    [InlineData("in.tum", "1 10\n2 20\n3 30\n", "2", new[] { 10.0, 20, 30 })]
    public async Task ATableIsRead(string name, string text, string column, double[] expected) =>
        Files.AssertClose(
            expected,
            await folder.ThroughAsync("convert", folder.Put(name, Text(text)), $"--column {column} --degrees"),
            1e-9);

    [Fact]
    public async Task ASpreadsheetsErrorInTheFirstColumnIsNoComment()
    {
        string table = folder.Put("in.csv", Text("dir,hour\n10,1\n#DIV/0!,2\n40,3\n"));
        (await Command.RunAsync("convert", table, folder["out.npy"], "--column", "dir", "--degrees"))
            .AssertRefused("line 3");
    }

    [Fact]
    public async Task AByteSkipOfMinusOneCountsInTheUnpackedFile()
    {
        string plain = folder.Put("plain.nii", new HandMadeNifti([2, 3, 4], Count(24)).Bytes());
        (await Command.RunAsync("convert", plain, folder["in.nii.gz"])).Succeeded();
        string header = folder.Put("in.nhdr", Text(
            "NRRD0005\ntype: float\ndimension: 3\nsizes: 2 3 4\nbyteskip: -1\nendian: little\nencoding: gzip\n"
            + "data file: in.nii.gz\n"));
        Assert.Equal(Files.Load(plain), Files.Load(header));
    }

    [Fact]
    public void XarraysMarkerOfComplexNumbersIsRead()
    {
        string marker = Convert.ToBase64String(BitConverter.GetBytes(-9.0));
        folder.PutAll(("in.zarr/c/0/0", Numbers("<f4", 1, 2, -9, -9)), ("in.zarr/zarr.json", Text($$"""
            {"zarr_format": 3, "node_type": "array", "shape": [1, 2], "data_type": "complex64", "fill_value": [0, 0],
             "dimension_names": ["y", "x"],
             "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1, 2]} },
             "chunk_key_encoding": {"name": "default"}, "codecs": [{"name": "bytes"}],
             "attributes": {"_FillValue": ["{{marker}}", "{{marker}}"]} }
            """)));
        Assert.Equal([1, 2, double.NaN, double.NaN], Files.Load(folder["in.zarr"]));
    }
}
