using System.IO.Compression;
using System.Text;
using K4os.Compression.LZ4;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

/// <summary>Zarr, TIFF and raw files put together from their specifications.</summary>
internal static class HandMadeRasters
{
    public static byte[] Text(string text) => Encoding.UTF8.GetBytes(text);

    public static byte[] ZarrV2(string shape, string chunks, string dtype = "<f4", string compressor = "null", string order = "C", string filters = "null") =>
        Text($$"""
            {"zarr_format": 2, "shape": [{{shape}}], "chunks": [{{chunks}}], "dtype": "{{dtype}}", "compressor": {{compressor}},
             "order": "{{order}}", "fill_value": 7, "filters": {{filters}} }
            """);

    public static byte[] ZarrV3(string type, string fill, string codecs) => Text($$"""
        {"zarr_format": 3, "node_type": "array", "shape": [2, 3], "data_type": "{{type}}", "fill_value": {{fill}}, "codecs": [{{codecs}}],
         "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [2, 2]} }, "chunk_key_encoding": {"name": "default"},
         "attributes": {"unit": "rad", "low": NaN} }
        """);

    /// <summary>Shards of two rows, each a chunk. Only the first of all is stored.</summary>
    public static (string Name, byte[] Bytes)[] Sharded(string name, string location)
    {
        static byte[] Sealed(byte[] bytes) => [.. bytes, .. BitConverter.GetBytes(~bytes.Aggregate(~0u, System.Numerics.BitOperations.Crc32C))];
        byte[] chunk = Sealed(Numbers("<f4", 1, 2)), index = Sealed(Numbers("<i8", location == "start" ? 36 : 0, chunk.Length, -1, -1));
        return
        [
            ($"{name}/c/0/0", location == "start" ? [.. index, .. chunk] : [.. chunk, .. index]),
            ($"{name}/zarr.json", ZarrV3("float32", "7", $$"""
                {"name": "sharding_indexed", "configuration": {"chunk_shape": [1, 2], "codecs": ["bytes", "crc32c"],
                 "index_codecs": ["bytes", "crc32c"], "index_location": "{{location}}"} }
                """)),
        ];
    }

    public static byte[] Isce(string type, string order = "l") => Text("<imageFile>" + string.Concat(
        new[] { ("width", "2"), ("LENGTH", "1"), ("data_type", type), ("byte_order", order), ("file_name", "stale.int") }
            .Select(entry => $"<property name='{entry.Item1}'><value>{entry.Item2}</value></property>")) + "</imageFile>");

    public static byte[] Zlib(byte[] content)
    {
        var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.Optimal))
            zlib.Write(content);
        return packed.ToArray();
    }

    public static byte[] Zstd(byte[] content)
    {
        using var zstd = new ZstdSharp.Compressor();
        return zstd.Wrap(content).ToArray();
    }

    /// <summary>One block of four-byte elements, shuffled and split into four streams.</summary>
    public static byte[] SplitBlosc(byte[] content)
    {
        byte[] streams = [.. Enumerable.Range(0, 4).SelectMany(plane =>
        {
            byte[] bytes = [.. content.Where((_, i) => i % 4 == plane)], packed = new byte[2 * bytes.Length];
            int length = LZ4Codec.Encode(bytes, packed);
            byte[] stream = length < bytes.Length ? packed[..length] : bytes;
            return Numbers("<i4", stream.Length).Concat(stream);
        })];
        return [2, 1, 0x21, 4, .. Numbers("<i4", content.Length, content.Length, 20 + streams.Length, 20), .. streams];
    }

    /// <summary>2 rows and 3 columns of floats in one strip, with a pixel scale and the nodata value 0.</summary>
    public static byte[] Tiff(byte[] strip, int compression = 1, char order = '<')
    {
        const int Tags = 11, Extra = 8 + 2 + 12 * Tags + 4;
        byte[] Short(params double[] values) => Numbers(order + "u2", values);
        byte[] Long(params double[] values) => Numbers(order + "u4", values);
        byte[] Tag(int tag, int value) => [.. Short(tag, 3), .. Long(1), .. Short(value, 0)];
        return
        [
            .. Text(order == '<' ? "II" : "MM"), .. Short(42), .. Long(8), .. Short(Tags),
            .. Tag(256, 3), .. Tag(257, 2), .. Tag(258, 32), .. Tag(259, compression), .. Tag(262, 1), .. Tag(273, Extra + 24), .. Tag(278, 2),
            .. Tag(279, strip.Length), .. Tag(339, 3), .. Short(33550, 12), .. Long(3, Extra), .. Short(42113, 2), .. Long(2), .. "0\0\0\0"u8,
            .. Long(0), .. Numbers(order + "f8", 30, 20, 0), .. strip,
        ];
    }

    public static void PutAll(this TempFolder folder, params (string Name, byte[] Bytes)[] files)
    {
        foreach ((string name, byte[] bytes) in files)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(folder[name]));
            folder.Put(name, bytes);
        }
    }

    public static double[] ReadPlane(string path)
    {
        using ArrayFile file = ArrayFormat.OpenFile(path);
        return file.Read(2, Box.Of(file.Info.GridSize(2)));
    }

    /// <summary>Copies a plane with its first pixel replaced.</summary>
    public static double[] PatchFirst(string source, string target, params double[] pixel)
    {
        using (ArrayFile file = ArrayFormat.OpenFile(source))
        using (ArrayWriter writer = file.CreateCopy(target, 2))
        {
            writer.Write(Box.Of(Int3.One), pixel);
            writer.Commit();
        }
        return ReadPlane(target);
    }
}
