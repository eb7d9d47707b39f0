using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

public sealed class ZarrTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("<f4", "C", "none")]
    [InlineData(">f8", "F", "gzip")]
    [InlineData(">i2", "C", "zlib")]
    [InlineData("|u1", "F", "zstd")]
    public void Version2IsReadAndPatched(string dtype, string order, string codec)
    {
        byte[] chunk = Numbers(dtype, order == "C" ? [1, 2, 3, 4] : [1, 3, 2, 4]);
        folder.PutAll(
            ("a.ZARR/.zarray", ZarrV2("2, 3", "2, 2", dtype, codec == "none" ? "null" : $"{{\"id\": \"{codec}\"}}", order)),
            ("a.ZARR/.zattrs", Text("{\"unit\": 1}")),
            ("a.ZARR/0.0", codec switch { "gzip" => Gzip(chunk), "zlib" => Zlib(chunk), "zstd" => Zstd(chunk), _ => chunk }));
        Assert.Equal([0.5, 2, 7, 3, 4, 7], PatchFirst(folder["a.ZARR/"], folder["b.zarr/"], 0.5));
        Assert.Equal("{\"unit\": 1}", File.ReadAllText(folder["b.zarr/.zattrs"]));
        Assert.False(File.Exists(folder["b.zarr/0.1"]));
        Assert.Equal(["a.ZARR", "b.zarr"], folder.Names);
    }

    [Fact]
    public void Version3IsReadAndPatched()
    {
        const string Codecs = """{"name": "transpose", "configuration": {"order": [1, 0]}}, {"name": "bytes", "configuration": {"endian": "big"}}, "zstd" """;
        folder.PutAll(("a/zarr.json", ZarrV3("complex64", "[\"0x7fc00000\", 9]", Codecs)), ("a/c/0/0", Zstd(Numbers(">f4", Count(8)))));
        Assert.Equal([-1, -2, 4, 5, double.NaN, 9, 2, 3, 6, 7, double.NaN, 9], PatchFirst(folder["a"], folder["b.zarr"], -1, -2));
        Assert.Equal(File.ReadAllBytes(folder["a/zarr.json"]), File.ReadAllBytes(folder["b.zarr/zarr.json"]));
    }

    [Fact]
    public void SplitBloscBlocksAreRead()
    {
        folder.PutAll(
            ("a.zarr/.zarray", ZarrV2("16, 16", "16, 16", compressor: """{"id": "blosc", "cname": "lz4"}""")),
            ("a.zarr/0.0", SplitBlosc(Numbers("<f4", Count(256)))));
        Assert.Equal([9, .. Count(256)[1..]], PatchFirst(folder["a.zarr"], folder["b.zarr"], 9));
    }

    [Theory]
    [InlineData("new.zarr")]
    [InlineData("new.tif")]
    public void ANewFileTakesBoxesAcrossItsChunks(string name)
    {
        var tiling = new Tiling(new Int3(400, 330, 1), new Int3(170, 101, 1));
        var all = Box.Of(tiling.GridSize);
        using (ArrayWriter writer = ArrayFormat.CreateFile(folder[name], [400, 330], [3]))
        {
            foreach (Box box in tiling.Scattered())
                writer.Write(box, [.. Count((int)box.Volume * 3).Select(i => 3 * all.IndexOf(box.PositionOf((int)i / 3)) + i % 3)]);
            writer.Commit();
        }
        Assert.Equal(Count(400 * 330 * 3), ReadPlane(folder[name]));
    }

    [Fact]
    public void TheCacheGivesUpTheChunkUsedLeastRecently()
    {
        List<long> evicted = [];
        var cache = new ChunkCache<long>(
            new ChunkLayout(new ArrayInfo([1 << 30], new(NumberType.UInt8)), [30 << 20], [0]),
            FileContext.MostInMemory,
            (chunk, _) => evicted.Add(chunk));
        foreach (long chunk in new[] { 1, 2, 1, 3, 4 })
            cache.Get(chunk, number => number);
        Assert.Equal([2, 1], evicted);
    }

    [Theory]
    [InlineData("""{"id": "lzma"}""", "null", "2, 2", "lzma")]
    [InlineData("null", """[{"id": "delta"}]""", "2, 2", "delta")]
    [InlineData("null", "null", "99999, 99999", "limit")]
    [InlineData("null", "null", "2, 2", "should hold 16 bytes, but holds 5")]
    public void WhatCannotBeReadIsRefusedByName(string compressor, string filters, string chunks, string cause)
    {
        folder.PutAll(("a.zarr/.zarray", ZarrV2("2, 3", chunks, compressor: compressor, filters: filters)), ("a.zarr/0.0", new byte[5]));
        AssertRefused(() => ReadPlane(folder["a.zarr"]), "a.zarr", cause);
    }

    [Fact]
    public void AGroupOfSeveralArraysIsRefusedWithTheirNames()
    {
        byte[] array = ZarrV3("int8", "0", "\"bytes\"");
        folder.PutAll(("g.zarr/zarr.json", Text("""{"node_type": "group"}""")), ("g.zarr/phase/zarr.json", array), ("g.zarr/height/zarr.json", array));
        AssertRefused(() => ReadPlane(folder["g.zarr"]), "--dataset", "height, phase");
    }

    [Theory, InlineData("start"), InlineData("end")]
    public void ShardsAreReadCheckedAndWritten(string location)
    {
        folder.PutAll(Sharded("a.zarr", location));
        Assert.Equal([1, 2, 7, 7, 7, 7], ReadPlane(folder["a.zarr"]));
        Assert.Equal([9, 2, 7, 7, 7, 7], PatchFirst(folder["a.zarr"], folder["b.zarr"], 9));
        byte[] shard = File.ReadAllBytes(folder["a.zarr/c/0/0"]);
        Assert.Equal(shard.Length, new FileInfo(folder["b.zarr/c/0/0"]).Length);
        foreach (int offset in (int[])[1, shard.Length - 6])
        {
            folder.Put("a.zarr/c/0/0", [.. shard.Select((value, i) => (byte)(i == offset ? value ^ 1 : value))]);
            AssertRefused(() => ReadPlane(folder["a.zarr"]), "a.zarr", "checksum");
        }
    }

    [Fact]
    public void OnlyAnotherZarrArrayIsReplaced()
    {
        folder.PutAll(("a.zarr/.zarray", ZarrV2("1, 2", "1, 1")), ("b.zarr/.zarray", ZarrV2("5", "5")), ("b.zarr/0", []), ("c.zarr/thesis", []));
        AssertRefused(() => PatchFirst(folder["a.zarr"], folder["a.zarr/"], 1), "overwrite");
        AssertRefused(() => PatchFirst(folder["a.zarr"], folder["a.zarr/inner.zarr"], 1), "overwrite");
        AssertRefused(() => PatchFirst(folder["a.zarr"], folder["c.zarr"], 1), "not a Zarr array");
        Assert.Equal([1, 7], PatchFirst(folder["a.zarr"], folder["b.zarr"], 1));
        Assert.False(File.Exists(folder["b.zarr/0"]));
        Assert.Equal(["a.zarr", "b.zarr", "c.zarr"], folder.Names);
    }
}
