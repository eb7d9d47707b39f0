using System.IO.Compression;
using ZstdSharp;

namespace Tessera.Imaging.Formats.Zarr;

internal enum Packing
{
    None,
    Gzip,
    Zlib,
    Zstd,
    Blosc,
}

/// <summary>Packs and unpacks chunks. An <see cref="InvalidDataException"/> continues the sentence "its chunk …".</summary>
internal static class ChunkCodec
{
    /// <summary>Zstd, which packs tightest, spends four bytes on 128 KiB of one value.</summary>
    private const long LargestRatio = 1 << 15;

    /// <summary>Higher levels gain little on noisy floats.</summary>
    private static readonly ZLibCompressionOptions Quick = new() { CompressionLevel = 2 };

    /// <summary>Whether a file of this size can hold the chunk, asked before memory is spent on either.</summary>
    public static void CheckSize(Packing packing, long stored, int length)
    {
        if (packing == Packing.None)
            CheckLength(length, stored);
        else if (stored * LargestRatio < length || stored > 2L * length + ushort.MaxValue)
            throw new InvalidDataException($"should unpack to {length:N0} bytes, which its {stored:N0} cannot");
    }

    public static void CheckLength(long declared, long actual)
    {
        if (declared != actual)
            throw new InvalidDataException($"should hold {declared:N0} bytes, but holds {actual:N0}");
    }

    public static byte[] Unpack(Packing packing, byte[] packed, int length)
    {
        if (packing == Packing.None)
            return packed;
        var content = new byte[length];
        if (packing == Packing.Blosc)
            Blosc.Unpack(packed, content);
        else
            CheckLength(length, Inflate(packing, packed, content));
        return content;
    }

    public static byte[] Pack(Packing packing, byte[] content, int elementBytes)
    {
        switch (packing)
        {
            case Packing.None:
                return content;
            case Packing.Blosc:
                return Blosc.Pack(content, elementBytes);
            case Packing.Zstd:
                using (var zstd = new Compressor())
                    return zstd.Wrap(content).ToArray();
            default:
                var packed = new MemoryStream();
                using (Stream stream = packing == Packing.Gzip ? new GZipStream(packed, Quick) : new ZLibStream(packed, Quick))
                    stream.Write(content);
                return packed.ToArray();
        }
    }

    /// <summary>Returns the length found. Reading on past the content makes the stream verify its checksum.</summary>
    private static long Inflate(Packing packing, byte[] packed, byte[] content)
    {
        using Stream stream = packing switch
        {
            Packing.Gzip => new GZipStream(new MemoryStream(packed), CompressionMode.Decompress),
            Packing.Zlib => new ZLibStream(new MemoryStream(packed), CompressionMode.Decompress),
            _ => new DecompressionStream(new MemoryStream(packed)),
        };
        try
        {
            long length = stream.ReadAtLeast(content, content.Length, throwOnEndOfStream: false);
            var excess = new byte[4096];
            for (int count; length <= int.MaxValue && (count = stream.Read(excess)) > 0;)
                length += count;
            return length;
        }
        catch (Exception e) when (e is InvalidDataException or IOException or ZstdException)
        {
            throw new InvalidDataException("breaks off or fails its checksum", e);
        }
    }
}
