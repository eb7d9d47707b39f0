using System.IO.Hashing;
using System.Text;
using System.Text.Json.Nodes;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Metadata.Profiles.Exif;
using SixLabors.ImageSharp.PixelFormats;
using Tessera.Imaging.Arrays;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.ForeignFileTests;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

/// <summary>A result keeps what was not changed, and nothing beside it tells of the old values.</summary>
public sealed class KeptMetadataTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory, InlineData("out.tif"), InlineData("out.nc"), InlineData("out.zarr")]
    public async Task AUnitBeyondAsciiAndAPolarSystemAreKept(string output)
    {
        await Denoise(PathOf("unit.tif"), output);
        ArrayInfo info = InfoOf(folder[output]);
        Assert.Equal(("°C", 3413), (info.ValueUnit, info.Georeference.System.Epsg));
    }

    [Fact]
    public async Task TheKindOfAnEpsgCodeIsLookedUp()
    {
        Assert.Equal([true, false, true, false], new[] { 4326, 4547, 7844, 32633 }.Select(EpsgCodes.IsGeographic));
        await Denoise(PathOf("mintpy.h5"), "out.nc");
        Assert.Equal(4547, InfoOf(folder["out.nc"]).Georeference.System.Epsg);
        Assert.False(InfoOf(folder["out.nc"]).Georeference.System.IsGeographic);
    }

    [Fact]
    public async Task Wgs84IsKnownAsSnapSpellsIt()
    {
        folder.PutAll(("in.img", Numbers("<f4", Count(6))), ("in.hdr", Text("""
            ENVI
            samples = 3
            lines = 2
            bands = 1
            data type = 4
            interleave = bsq
            byte order = 0
            map info = {Geographic Lat/Lon,1,1,14.5,40.8,0.1,0.1,WGS84,units=Degrees}
            coordinate system string = {GEOGCS["WGS84(DD)",DATUM["WGS84",SPHEROID["WGS84",6378137.0,298.257223563]],
            PRIMEM["Greenwich",0.0],UNIT["degree",0.017453292519943295]]}
            """)));
        await Denoise(folder["in.img"], "out.tif");
        Assert.Equal(4326, InfoOf(folder["out.tif"]).Georeference.System.Epsg);
    }

    [Fact]
    public async Task OmeXmlIsKept()
    {
        await Denoise(PathOf("channels.ome.tif"), "out.ome.tif");
        Assert.Contains("Name=\"actin\"", File.ReadAllText(folder["out.ome.tif"], Encoding.Latin1));
    }

    [Fact]
    public async Task AColourTiffKeepsItsBytes()
    {
        (await Command.RunAsync("denoise", PathOf("colour.tif"), folder["out.tif"], "--alpha", "1")).Succeeded();
        Assert.Equal(NumberType.UInt8, InfoOf(folder["out.tif"]).Type.Number);
    }

    [Theory, InlineData("png"), InlineData("jpg")]
    public async Task APictureKeepsItsExifAndResolutionAndIsUpright(string ending)
    {
        using var picture = new Image<Rgb24>(8, 6, new Rgb24(200, 90, 30));
        (picture.Metadata.HorizontalResolution, picture.Metadata.ExifProfile) = (254, new ExifProfile());
        picture.Metadata.ExifProfile.SetValue(ExifTag.Artist, "a camera");
        picture.Metadata.ExifProfile.SetValue(ExifTag.Orientation, (ushort)6);
        await picture.SaveAsync(folder[$"in.{ending}"]);
        (await Command.RunAsync("denoise", folder[$"in.{ending}"], folder[$"out.{ending}"], "--alpha", "1"))
            .Succeeded();
        using Image before = await Image.LoadAsync(folder[$"in.{ending}"]);
        using Image copy = await Image.LoadAsync(folder[$"out.{ending}"]);
        Assert.Equal((6, 8), (copy.Width, copy.Height));
        Assert.Equal(before.Metadata.HorizontalResolution, copy.Metadata.HorizontalResolution);
        Assert.Equal("a camera", copy.Metadata.ExifProfile.GetValue(ExifTag.Artist).Value);
        Assert.Equal(1, copy.Metadata.ExifProfile.GetValue(ExifTag.Orientation).Value);
    }

    [Fact]
    public async Task APngWithLabelledExifIsNotTurnedTwice()
    {
        using var picture = new Image<Rgb24>(8, 6, new Rgb24(200, 90, 30));
        await picture.SaveAsPngAsync(folder["plain.png"]);
        byte[] plain = File.ReadAllBytes(folder["plain.png"]);

        // The chunk holds one big-endian directory, whose only entry is the orientation 6.
        byte[] chunk = [.. "eXIfExif\0\0MM\0*"u8, 0, 0, 0, 8, 0, 1, 1, 0x12, 0, 3, 0, 0, 0, 1, 0, 6, .. new byte[6]];
        byte[] framed = [0, 0, 0, (byte)(chunk.Length - 4), .. chunk, .. Crc32.Hash(chunk).Reverse()];
        string input = folder.Put("in.png", [.. plain[..33], .. framed, .. plain[33..]]);
        (await Command.RunAsync("denoise", input, folder["out.png"], "--alpha", "1")).Succeeded();
        Assert.Equal([8, 6, 3], InfoOf(input).Shape);
        Assert.Equal([8, 6, 3], InfoOf(folder["out.png"]).Shape);
    }

    [Fact]
    public async Task TheOverviewsOfAnEarlierResultGo()
    {
        File.Copy(PathOf("big.tif"), folder["out.tif"]);
        File.Copy(PathOf("big.tif"), folder["out.tif.ovr"]);
        await Denoise(PathOf("unit.tif"), "out.tif");
        Assert.Equal(["out.tif"], folder.Names);
    }

    [Fact]
    public async Task AConsolidatedGroupListsItsNewArray()
    {
        await Denoise(PathOf("globe.zarr"), "out.zarr");
        await Denoise(folder["out.zarr/a"], "out.zarr/clean");
        JsonNode listed = JsonNode.Parse(File.ReadAllText(folder["out.zarr/.zmetadata"]))["metadata"];
        Assert.Equal("[2,12,10]", listed["clean/.zarray"]["shape"].ToJsonString());
    }

    [Fact]
    public async Task IsceGetsItsVrt()
    {
        string input = folder.Save("in.npy", [3, 4], Count(24).Select(Math.Cos), complex: true);
        (await Command.RunAsync("denoise", input, folder["out.int"], "--alpha", "0.1")).Succeeded();
        var raster = System.Xml.Linq.XElement.Load(folder["out.int.vrt"]);
        Assert.Equal((4, 3), ((int)raster.Attribute("rasterXSize"), (int)raster.Attribute("rasterYSize")));
        Assert.Equal("out.int", raster.Descendants("SourceFilename").Single().Value);
    }

    [Fact]
    public async Task DroppedKeysOfAMifAreNamed()
    {
        string header = "mrtrix image\ndim: 2,2,2\nvox: 1,1,1\nlayout: +0,+1,+2\ndatatype: Float32LE\n"
            + "PhaseEncodingDirection: j-\nfile: . 256\nEND\n";
        string input = folder.Put("in.mif", [.. Text(header.PadRight(256, '\0')), .. Numbers("<f4", Count(8))]);
        var run = (await Command.RunAsync("convert", input, folder["out.nii"])).Succeeded();
        Assert.Contains("PhaseEncodingDirection", run.Error);
    }

    private async Task Denoise(string input, string output) =>
        (await Command.RunAsync("denoise", input, folder[output], "--manifold", "euclidean", "--alpha", "1"))
        .Succeeded();
}
