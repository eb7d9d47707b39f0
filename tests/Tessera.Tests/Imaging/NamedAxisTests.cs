using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.ForeignFileTests;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

/// <summary>Axes keep their names, kinds and coordinates from the reader to the writer.</summary>
public sealed class NamedAxisTests : IDisposable
{
    private static readonly string[] Grey = ["--manifold", "euclidean", "--alpha", "5"];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory, InlineData("globe.nc", "out.nc"), InlineData("classic.nc", "out.nc")]
    [InlineData("globe.nc", "out.zarr/a"), InlineData("globe.zarr", "out.nc"), InlineData("classic.nc", "out.zarr/a")]
    public async Task TimeLatitudeAndLongitudeSurvive(string input, string output)
    {
        JsonNode report = await Command.ReportAsync(folder, ["denoise", PathOf(input), folder[output], .. Grey]);
        using ArrayFile file = ArrayFormat.OpenFile(folder[output]);
        IReadOnlyList<ArrayAxis> axes = file.Info.Axes;
        Assert.Equal(["time", "latitude", "longitude"], axes.Select(axis => axis.Name));
        Assert.Equal([6, 18], axes[0].Coordinates.Values());
        Assert.Equal(Count(10).Select(i => 36 * i), axes[2].Coordinates.Values());
        Assert.Equal("degrees_north", (string)axes[1].Coordinates.Attributes["units"]);
        Assert.Equal("[false,false,true]", report["periodic"].ToJsonString());
    }

    [Theory, InlineData("mintpy.h5"), InlineData("channels.ome.tif")]
    public async Task PairsAndChannelsAreBatchAxesByThemselves(string name)
    {
        JsonNode report = await Command.ReportAsync(folder, ["denoise", PathOf(name), folder[name], .. Grey]);
        Assert.Equal(2, report["slices"].AsArray().Count);
        Assert.Equal(Files.Load(PathOf(name)).Average(), Files.Load(folder[name]).Average(), 0.1);
    }

    [Fact]
    public async Task EchoesOnTheFourthAxisAreRestoredApart()
    {
        var echoes = new HandMadeNifti([4, 4, 3, 2], [.. Count(96).Select(i => i < 48 ? 1.0 : -2)]);
        string input = folder.Put("in.nii", echoes.Bytes());
        double[] restored = await folder.ThroughAsync("denoise", input, "--manifold circle --alpha 5");
        Files.AssertClose(Count(96).Select(i => i % 2 == 0 ? 1.0 : -2), restored, 1e-6);
    }

    [Fact]
    public async Task OmeLevelsInSubgroupsKeepTheirChannelsApart()
    {
        string input = Ome("scale0/image", "cyx", [2, 3, 4], Count(24).Select(i => i < 12 ? 10.0 : 50), [1, 0.5, 0.5]);
        (await Command.RunAsync(["denoise", input, folder["out.zarr"], .. Grey])).Succeeded();
        Assert.Equal([10, 50], Files.Load(folder["out.zarr"]).Distinct());
        Assert.Equal([0.5, 0.5], InfoOf(folder["out.zarr"]).Spacing);
    }

    [Fact]
    public async Task OmeAxesKeepTheirScaleAndTranslationInANewGroup()
    {
        string input = Ome("0", "zyx", [2, 3, 4], Count(24), [4, 2, 1]);
        (await Command.RunAsync(["denoise", input, folder["out.zarr/clean"], .. Grey])).Succeeded();
        JsonNode image = JsonNode.Parse(File.ReadAllText(folder["out.zarr/.zattrs"]))["multiscales"][0];
        JsonNode steps = image["datasets"][0]["coordinateTransformations"];
        Assert.Equal(["z", "y", "x"], image["axes"].AsArray().Select(axis => (string)axis["name"]));
        Assert.Equal([4, 2, 1], steps[0]["scale"].AsArray().Select(step => (double)step));
        Assert.Equal([100, 20, 30], steps[1]["translation"].AsArray().Select(step => (double)step));
    }

    [Fact]
    public void AnOldOmeImageHasNestedChunksAndNoMarker()
    {
        folder.PutAll(
            ("in.zarr/.zgroup", Text("""{"zarr_format": 2}""")),
            ("in.zarr/.zattrs", Text("""{"multiscales": [{"version": "0.2", "datasets": [{"path": "0"}]}]}""")),
            ("in.zarr/0/.zarray", Text("""
                {"zarr_format": 2, "shape": [1, 1, 1, 3, 4], "chunks": [1, 1, 1, 3, 4], "dtype": "<f4",
                 "compressor": null, "order": "C", "fill_value": 0, "filters": null}
                """)),
            ("in.zarr/0/.zattrs", Text("""{"_ARRAY_DIMENSIONS": ["t", "c", "z", "y", "x"]}""")),
            ("in.zarr/0/0/0/0/0/0", Numbers("<f4", Count(12))));
        Assert.Equal(Count(12), Files.Load(folder["in.zarr"]));
    }

    [Theory, InlineData("x:3", 0), InlineData("z:3", 2)]
    public async Task ASliceGoesByTheNameInTheFile(string slice, int exitCode)
    {
        string input = Ome("0", "zyx", [2, 3, 4], Count(24), [1, 1, 1]);
        var run = await Command.RunAsync(
            "render", input, folder["out.png"], "--manifold", "euclidean", "--slice", slice);
        Assert.Equal(exitCode, run.ExitCode);
    }

    [Fact]
    public async Task AStructureTensorHasTheGradientPerLength()
    {
        // The ramp z + y + x in micrometres has the gradient (1, 1, 1), so all entries of its tensor are equal.
        IEnumerable<double> ramp = Enumerable.Range(0, 32768).Select(i => 3.0 * (i / 1024) + i / 32 % 32 + i % 32);
        string input = Ome("0", "zyx", [32, 32, 32], ramp, [3, 1, 1]);
        double[] middle = (await folder.ThroughAsync("convert", input, "--to structure-tensor --rho 1"))
            .Chunk(9).ElementAt(16 * 1024 + 16 * 32 + 16);
        Assert.All(middle, entry => Assert.Equal(1, entry / middle[0], 0.02));
    }

    private string Ome(string level, string axes, int[] shape, IEnumerable<double> values, double[] scale)
    {
        string named = string.Join(
            ',', axes.Select(name => $$"""{"name": "{{name}}", "type": "{{(name == 'c' ? "channel" : "space")}}"}"""));
        folder.PutAll(
            ("in.zarr/.zgroup", Text("""{"zarr_format": 2}""")),
            ("in.zarr/.zattrs", Text($$"""
                {"multiscales": [{"version": "0.4", "axes": [{{named}}], "datasets": [{"path": "{{level}}",
                 "coordinateTransformations": [{"type": "scale", "scale": [{{string.Join(',', scale)}}]},
                                               {"type": "translation", "translation": [100, 20, 30]}]}]}]}
                """)),
            ($"in.zarr/{level}/.zarray", ZarrV2(string.Join(',', shape), string.Join(',', shape))),
            ($"in.zarr/{level}/0.0.0", Numbers("<f4", values)));
        return folder["in.zarr"];
    }
}
