using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Formats.GeoTiff;
using Tessera.Imaging.Storage;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

public sealed class InsarRasterTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData('<', 1)]
    [InlineData('>', 8)]
    public void NodataStaysAndNoResultBecomesIt(char order, int compression)
    {
        byte[] strip = Numbers(order + "f4", 1, 0, 2, 3, 4, 5);
        string source = folder.Put("a.TIF", Tiff(compression == 1 ? strip : Zlib(strip), compression, order));
        Assert.Equal([float.Epsilon, double.NaN, 2, 3, 4, 5], PatchFirst(source, folder["b.tiff"], 1e-60));
        Assert.Equal([30, 20, 0], PixelScale(folder["b.tiff"]));
    }

    [Fact]
    public void ANewTiffKeepsTheGeoreferencing()
    {
        using ArrayFile source = ArrayFormat.OpenFile(folder.Put("a.tif", Tiff(new byte[24])));
        Destination target = LocalFiles.At(folder["b.tif"]);
        using (ArrayWriter writer = ArrayFormat.Of(target).Create(target, source.Info))
            writer.Commit();
        Assert.Equal([30, 20, 0], PixelScale(folder["b.tif"]));
        Assert.Equal(new double[6], ReadPlane(folder["b.tif"]));
    }

    [Fact]
    public void BadTiffsAreRefusedWithTheCause()
    {
        AssertRefused(() => ReadPlane(folder.Put("a.tif", Tiff(new byte[24], 34887))), "a.tif", "LERC");
        AssertRefused(() => ReadPlane(folder.Put("a.tif", Tiff(new byte[20]))), "a.tif", "24 bytes", "holds 20");
    }

    [Theory]
    [InlineData("CFLOAT", "l", "<f4")]
    [InlineData("CSHORT", "b", ">i2")]
    public void AnIsceCopyGetsItsOwnHeader(string type, string order, string descr)
    {
        folder.PutAll(("a.int", Numbers(descr, 1, 2, 3, 4)), ("a.int.xml", Isce(type, order)));
        Assert.Equal([0.5, 6, 3, 4], PatchFirst(folder["a.int"], folder["b.INT"], 0.5, 6));
        Assert.Contains(">b.INT<", File.ReadAllText(folder["b.INT.xml"]), StringComparison.Ordinal);
    }

    [Fact]
    public void ARawFileNeedsAHeaderThatFits()
    {
        AssertRefused(() => ReadPlane(folder.Put("a.int", new byte[24])), "a.int.xml", "a.int.rsc");
        folder.Put("a.int.rsc", Text("WIDTH 2\r\nFILE_LENGTH\t2\r\n"));
        AssertRefused(() => ReadPlane(folder["a.int"]), "32 bytes", "holds 24");
    }

    [SkippableFact]
    public async Task MexicoKeepsExactlyItsNodata()
    {
        string source = SharedData.PathOf("insar/mexico_wrapped_pred3.tif");
        (await Command.RunAsync("denoise", source, folder["m.tif"], "--manifold", "circle", "--alpha", "0.3")).Succeeded();
        Assert.Equal(102, ReadPlane(source).Count(double.IsNaN));
        Assert.Equal(ReadPlane(source).Select(double.IsNaN), ReadPlane(folder["m.tif"]).Select(double.IsNaN));
    }

    [SkippableFact]
    public void TheFormsOfOneInterferogramAgree()
    {
        double[] isce = ReadPlane(SharedData.PathOf("insar/s1_ifg.int"));
        Assert.Equal(isce, ReadPlane(SharedData.PathOf("insar/s1_ifg_roipac.int")));
        Assert.Equal(isce, ReadPlane(SharedData.PathOf("insar/s1_ifg_cfloat32.tif")));
        // One value is 0, the fill value, which xarray hides too.
        Assert.Equal(84 * 338 - 1, ReadPlane(SharedData.PathOf("insar/snap_i_VV.zarr")).Count(value => Math.Abs(value) < 1e6));
    }

    private static double[] PixelScale(string path)
    {
        using ByteStore file = new LocalStore().OpenInput(path);
        return new TiffDirectory(path, file).Numbers((BitMiracle.LibTiff.Classic.TiffTag)33550);
    }
}
