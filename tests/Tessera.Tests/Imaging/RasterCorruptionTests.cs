using CsCheck;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

public sealed class RasterCorruptionTests : IDisposable
{
    private static readonly byte[] Floats = Numbers("<f4", Count(256));

    /// <summary>The first file of each is the one that gets damaged.</summary>
    private static readonly Dictionary<string, (string Name, byte[] Bytes)[]> Cases = new()
    {
        ["v2.zarr"] = [("v2.zarr/.zarray", ZarrV2("16, 16", "16, 16")), ("v2.zarr/0.0", Floats)],
        ["v3.zarr"] = [("v3.zarr/zarr.json", ZarrV3("float32", "\"NaN\"", "\"bytes\", \"gzip\"")), ("v3.zarr/c/0/0", Gzip(Floats[..16]))],
        ["blosc.zarr"] = Chunk("blosc", SplitBlosc(Floats)),
        ["gzip.zarr"] = Chunk("gzip", Gzip(Floats)),
        ["zlib.zarr"] = Chunk("zlib", Zlib(Floats)),
        ["zstd.zarr"] = Chunk("zstd", Zstd(Floats)),
        ["plain.tif"] = [("plain.tif", Tiff(Floats[..24]))],
        ["deflate.tif"] = [("deflate.tif", Tiff(Zlib(Floats[..24]), 8, '>'))],
        ["isce.int"] = [("isce.int.xml", Isce("CFLOAT")), ("isce.int", Floats[..16])],
        ["roipac.int"] = [("roipac.int.rsc", Text("WIDTH 2\nFILE_LENGTH 1\n")), ("roipac.int", Floats[..16])],
        ["rows.int"] = [("rows.int", Floats[..16]), ("rows.int.xml", Isce("CFLOAT"))],
    };

    private readonly TempFolder folder = new();

    public static TheoryData<string> Names => [.. Cases.Keys];

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(Names))]
    public void ATruncatedFileIsRefusedOrHasLostNoValue(string name)
    {
        byte[] bytes = Cases[name][0].Bytes;
        folder.PutAll(Cases[name]);
        double[] whole = ReadPlane(folder[name]);
        for (int length = 0; length < bytes.Length; length++)
            Assert.Equal(whole, ReadOrRefuse(name, bytes[..length]) ?? whole);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void ACorruptFileIsReadOrRefusedByName(string name)
    {
        folder.PutAll(Cases[name]);
        Gen.Select(Gen.Int[0, Cases[name][0].Bytes.Length - 1], Gen.OneOf(Gen.Byte, Gen.Byte[48, 57])).Array[1, 4].ForSeededCases(1000, changes =>
        {
            byte[] bytes = [.. Cases[name][0].Bytes];
            foreach ((int offset, byte value) in changes)
                bytes[offset] = value;
            ReadOrRefuse(name, bytes);
        });
    }

    private static (string, byte[])[] Chunk(string codec, byte[] packed) =>
        [($"{codec}.zarr/0.0", packed), ($"{codec}.zarr/.zarray", ZarrV2("16, 16", "16, 16", compressor: $$"""{"id": "{{codec}}", "cname": "lz4"}"""))];

    private double[] ReadOrRefuse(string name, byte[] damaged)
    {
        folder.Put(Cases[name][0].Name, damaged);
        long before = GC.GetAllocatedBytesForCurrentThread();
        double[] samples = null;
        try
        {
            using ArrayFile file = ArrayFormat.OpenFile(folder[name]);
            int rank = Math.Min(2, file.Info.Shape.Length);
            samples = file.Read(rank, Box.Of(Int3.Min(file.Info.GridSize(rank), 64 * Int3.One)));
        }
        catch (InputException refusal)
        {
            Assert.Contains(name, refusal.Message, StringComparison.Ordinal);
            Assert.InRange(refusal.Message.Split('\n').Length, 1, 2);
        }
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 16 << 20);
        return samples;
    }
}
