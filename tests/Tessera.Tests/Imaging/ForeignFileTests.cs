using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

/// <summary>
/// Files that GDAL, xarray, h5py, zarr, tifffile and Pillow wrote, by tests/readers/make_fixtures.py. They count from 1, and 14 may be missing.
/// </summary>
public sealed class ForeignFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    public static string Folder => Path.Combine(SharedData.RepositoryRoot, "tests", "Tessera.Tests", "Fixtures", "foreign");

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("big.tif"), InlineData("zstd.tif"), InlineData("bits12.tif"), InlineData("scaled.tif"), InlineData("jpeg.tif", false, 1, 1)]
    [InlineData("masked.tif", true), InlineData("sidecar.tif", true), InlineData("pages.tif", false, 2), InlineData("imagej.tif", false, 2)]
    [InlineData("stack.ome.tif", false, 2), InlineData("ome.zarr", false, 2), InlineData("zstd.zarr"), InlineData("blosclz.zarr"), InlineData("zlib.zarr")]
    [InlineData("packed.zarr", true), InlineData("packed.nc", true), InlineData("gdal.nc", true), InlineData("one.npz"), InlineData("envi.img", true)]
    [InlineData("roipac.cor"), InlineData("gamma.cc"), InlineData("wide.png"), InlineData("turned.png"), InlineData("padded.nii.gz")]
    [InlineData("text.nrrd"), InlineData("bzip2.nrrd"), InlineData("lzf.h5"), InlineData("big-endian.h5")]
    [InlineData("fixed-array.h5"), InlineData("extensible-array.h5"), InlineData("btree2.h5")]
    [InlineData("unfiltered.h5"), InlineData("unwritten.nc", true), InlineData("alpha.tif")]
    [InlineData("globe.nc", false, 2), InlineData("classic.nc", false, 2), InlineData("mintpy.h5", false, 2)]
    public async Task ItsValuesAreReadAndSurviveInItsOwnFormat(string name, bool hasHole = false, int slices = 1, double tolerance = 0)
    {
        double[] expected = [.. Count(120 * slices).Select(i => hasHole && i == 13 ? double.NaN : i + 1)];
        Files.AssertClose(expected, Files.Load(PathOf(name)), tolerance);
        (await Command.RunAsync("denoise", PathOf(name), folder[name], "--manifold", "euclidean", "--alpha", "0")).Succeeded();
        Files.AssertClose(expected, Files.Load(folder[name]), tolerance);
        Assert.Equal(InfoOf(PathOf(name)).Georeference?.Transform, InfoOf(folder[name]).Georeference?.Transform);
        Assert.Equal(InfoOf(PathOf(name)).Spacing, InfoOf(folder[name]).Spacing);
    }

    [Theory]
    [InlineData("big.tif", 32633), InlineData("sidecar.tif", 32633), InlineData("envi.img", 32633), InlineData("gdal.nc", 32633)]
    [InlineData("roipac.cor", 4326), InlineData("packed.nc", null), InlineData("packed.zarr", null)]
    public async Task ItsPlaceReachesAGeoTiff(string name, int? code)
    {
        (await Command.RunAsync("denoise", PathOf(name), folder["out.tif"], "--manifold", "euclidean", "--alpha", "1")).Succeeded();
        GeoPlace place = InfoOf(folder["out.tif"]).Georeference;
        Files.AssertClose(code == 32633 ? [500000, 30, 0, 4000000, 0, -30] : [10, 0.01, 0, 50, 0, -0.01], place.Transform, 1e-9);
        Assert.Equal(code, place.System?.Epsg);
    }

    [Theory, InlineData("imagej.tif"), InlineData("stack.ome.tif"), InlineData("ome.zarr")]
    public void AMicroscopesSpacingIsRead(string name)
    {
        Assert.Equal([3, 0.5, 0.5], InfoOf(PathOf(name)).Spacing);
        Assert.Equal(Lengths.Micrometre, InfoOf(PathOf(name)).Unit);
    }

    [Theory, InlineData("palette.tif", "palette"), InlineData("two.h5", "grids/phase")]
    [InlineData("virtual.h5", "virtual"), InlineData("scaleoffset.h5", "scaleoffset")]
    public void WhatIsUnclearIsRefusedByName(string name, string cause) => AssertRefused(() => Files.Load(PathOf(name)), name, cause);

    [Fact]
    public async Task ADatasetAndAMaskOfBitsAreChosen()
    {
        (await Command.RunAsync(
            "denoise", PathOf("two.h5"), folder["out.npy"],
            "--dataset", "grids/phase", "--manifold", "euclidean", "--alpha", "1e4", "--mask", PathOf("bits1.tif")))
            .Succeeded();
        Files.AssertClose(Count(120).Select(i => i < 60 ? i + 1 : 90.5), Files.Load(folder["out.npy"]), 0.5);
    }

    [Fact]
    public async Task BytesWeighLikeTheirShareOf255()
    {
        string angles = folder.Save("in.npy", [12, 10], Count(120).Select(i => i % 7 / 7));
        double[] bytes = await folder.ThroughAsync("denoise", angles, $"--manifold circle --alpha 0.1 --weights {PathOf("jpeg.tif")}");
        string shares = folder.Save("shares.npy", [12, 10], Files.Load(PathOf("jpeg.tif")).Select(level => level / 255));
        Files.AssertClose(await folder.ThroughAsync("denoise", angles, $"--manifold circle --alpha 0.1 --weights {shares}"), bytes, 1e-9);
    }

    [Fact]
    public void TheWrongByteOrderIsQuestioned()
    {
        folder.PutAll(("a.int", Numbers(">f4", Count(240).Select(Math.Sin))), ("a.int.rsc", HandMadeRasters.Text("WIDTH 10\nFILE_LENGTH 12\n")));
        AssertRefused(() => Files.Load(folder["a.int"]), "byte order");
    }

    [Fact]
    public void WhatLiesBeyondTheLimitsIsRefused()
    {
        folder.PutAll(
            ("a.int", new byte[32]),
            ("a.int.xml", HandMadeRasters.Text(string.Concat(Enumerable.Repeat("<a>", 100_000)))),
            ("a.zarr/.zarray", HandMadeRasters.ZarrV2("1000000, 1000000", "1000, 1000")));
        AssertRefused(() => Files.Load(folder["a.int"]), "nests its XML");
        AssertRefused(() => Files.Load(folder["a.zarr"]), "almost none");
    }

    [Theory, InlineData("padded.nii.gz"), InlineData("bzip2.nrrd"), InlineData("one.npz")]
    public void AnInterruptEndsTheUnpacking(string name)
    {
        FileContext context = FileContext.Local with { Cancellation = new CancellationToken(canceled: true) };
        Assert.ThrowsAny<OperationCanceledException>(() => ArrayFormat.OpenFile(PathOf(name), context));
    }

    internal static string PathOf(string name) => Path.Combine(Folder, name);

    internal static ArrayInfo InfoOf(string path)
    {
        using ArrayFile file = ArrayFormat.OpenFile(path);
        return file.Info;
    }
}
