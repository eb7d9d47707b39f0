using System.Diagnostics;
using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMadeRasters;

namespace Tessera.Tests.Imaging;

/// <summary>Every mutation of a file is read, or refused in two lines. TESSERA_FUZZ_SEEDS=FIRST-LAST runs other seeds.</summary>
public sealed class FuzzTests : IDisposable
{
    private const long MostBytes = 1L << 30;
    private static readonly string[] Words = ["-1", "0", "1e308", "nan", "2147483648", "99999", "null", "[]", "{}", "\"\"", "\n", "=", ","];

    private readonly TempFolder folder = new();

    public static TheoryData<string> Names =>
    [
        "big.tif", "zstd.tif", "jpeg.tif", "bits12.tif", "bits1.tif", "scaled.tif", "masked.tif", "sidecar.tif", "pages.tif", "imagej.tif", "stack.ome.tif",
        "zstd.zarr", "blosclz.zarr", "packed.zarr", "ome.zarr", "shards.zarr", "own.zarr", "one.npz", "envi.img", "roipac.cor", "gamma.cc", "wide.png",
        "turned.png", "padded.nii.gz", "text.nrrd", "bzip2.nrrd", "own.nrrd", "own.mif", "own.nii", "own.npy", "table.txt", "table.csv",
        "lzf.h5", "fixed-array.h5", "extensible-array.h5", "btree2.h5", "unfiltered.h5", "mintpy.h5", "own.h5",
        "packed.nc", "gdal.nc", "globe.nc", "classic.nc", "own.nc", "globe.zarr", "channels.ome.tif",
    ];

    public void Dispose() => folder.Dispose();

    [Theory, MemberData(nameof(Names))]
    public async Task AMutationIsReadOrRefused(string name)
    {
        await Prepare(name);
        string[] files = [.. Directory.GetFiles(folder.Root, "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal)];
        int[] seeds =
            [.. (Environment.GetEnvironmentVariable("TESSERA_FUZZ_SEEDS") ?? "1-300").Split('-').Select(end => int.Parse(end, CultureInfo.InvariantCulture))];
        Read(name);
        Dictionary<string, string> faults = [];
        for (int seed = seeds[0]; seed <= seeds[^1]; seed++)
        {
            var random = new Random(seed);
            string file = files[random.Next(files.Length)];
            byte[] whole = File.ReadAllBytes(file);
            File.WriteAllBytes(file, Mutated(whole, random));
            Exception fault = await Task.Run(() => Record.Exception(() => Read(name))).WaitAsync(TimeSpan.FromMinutes(1));
            if (fault is not (null or InputException) || fault?.Message.Split('\n').Length > 2)
                faults.TryAdd($"{fault.GetType()} {new StackTrace(fault).GetFrame(0)}", $"TESSERA_FUZZ_SEEDS={seed}: {fault}");
            File.WriteAllBytes(file, whole);
        }
        Assert.True(faults.Count == 0, string.Join('\n', faults.Values));
    }

    private static byte[] Mutated(byte[] whole, Random random)
    {
        List<byte> bytes = [.. whole];
        for (int changes = random.Next(1, 4); changes > 0 && bytes.Count > 0; changes--)
        {
            (int at, int kind) = (random.Next(bytes.Count), random.Next(8));
            if (kind < 5)
                bytes[at] = (byte)(kind < 3 ? random.Next(256) : kind == 3 ? random.Next('0', '9' + 1) : 255 * random.Next(2));
            else
                bytes.RemoveRange(at, Math.Min(bytes.Count - at, kind == 5 ? random.Next(40) : random.Next(4)));
            if (kind > 5)
                bytes.InsertRange(at, Text(Words[random.Next(Words.Length)]));
        }
        return [.. bytes];
    }

    private async Task Prepare(string name)
    {
        if (name.StartsWith("own", StringComparison.Ordinal))
            (await Command.RunAsync("convert", Path.Combine(ForeignFileTests.Folder, "padded.nii.gz"), folder[name])).Succeeded();
        folder.PutAll(name switch
        {
            "shards.zarr" => Sharded(name, "end"),
            "table.txt" => [(name, Text("# t x\n1 0.5\n2 -9999\n3 VRB\n4 0.25\n"))],
            "table.csv" => [(name, Text("Wind\r\nt;\"x\"\r\n1;0,5\r\n2;\r\n3;\"1,5\"\r\nTotal;2\r\n"))],
            _ => [.. Directory.GetFiles(ForeignFileTests.Folder, "*", SearchOption.AllDirectories)
                .Select(file => (Name: Path.GetRelativePath(ForeignFileTests.Folder, file), File.ReadAllBytes(file)))
                .Where(file => file.Name.StartsWith(name, StringComparison.Ordinal) || file.Name == Path.ChangeExtension(name, ".hdr"))],
        });
    }

    private void Read(string name)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        try
        {
            using ArrayFile file = ArrayFormat.OpenFile(
                folder[name], new Reading { Columns = name.StartsWith("table", StringComparison.Ordinal) ? ["x"] : [] });
            int rank = file.Info.GridRank ?? Math.Min(3, file.Info.Shape.Length);
            file.Read(rank, Box.Of(Int3.Min(file.Info.GridSize(rank), 16 * Int3.One)));
        }
        finally
        {
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostBytes);
        }
    }
}
