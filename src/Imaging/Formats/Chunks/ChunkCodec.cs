using System.Buffers.Binary;
using System.IO.Compression;
using System.Numerics;
using ICSharpCode.SharpZipLib.BZip2;
using K4os.Compression.LZ4;
using Tessera.Imaging.Arrays;
using ZstdSharp;

namespace Tessera.Imaging.Formats.Chunks;

internal enum Packing
{
    None,
    Gzip,
    Zlib,
    Zstd,
    Blosc,
    Lz4,
    Bzip2,
    Lzf,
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
        else if (stored * LargestRatio * (packing == Packing.Bzip2 ? 64 : 1) < length || stored > 2L * length + ushort.MaxValue)
            throw new InvalidDataException($"should unpack to {length:N0} bytes, which its {stored:N0} cannot");
    }

    public static void CheckLength(long declared, long actual)
    {
        if (declared != actual)
            throw new InvalidDataException($"should hold {declared:N0} bytes, but holds {actual:N0}");
    }

    public static byte[] Unpack(Packing packing, byte[] packed, int length, bool mayBeLonger = false)
    {
        if (packing == Packing.None)
            return packed;
        var content = new byte[length];
        if (packing == Packing.Blosc)
            Blosc.Unpack(packed, content);
        else if (packing == Packing.Lzf)
            CheckLength(length, FastLz.Decode(packed, content, isSecondLevel: false));
        else if (packing == Packing.Lz4)
            CheckLength(length, packed.Length > sizeof(int) ? Math.Max(0, LZ4Codec.Decode(packed.AsSpan(sizeof(int)), content)) : 0);
        else if (Inflate(packing, packed, content) is var found && !(mayBeLonger && found > length))
            CheckLength(length, found);
        return content;
    }

    /// <summary>With its CRC-32C behind it.</summary>
    public static byte[] Seal(byte[] bytes) => [.. bytes, .. NumberCodec.ToBytes([Checksum(bytes)], new SampleType(NumberType.UInt32))];

    public static byte[] Unseal(byte[] bytes) =>
        bytes.Length >= sizeof(uint) && Checksum(bytes.AsSpan(..^sizeof(uint))) == BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(^sizeof(uint)))
            ? bytes[..^sizeof(uint)] : throw new InvalidDataException("fails its crc32c checksum");

    public static byte[] Pack(Packing packing, byte[] content, int elementBytes)
    {
        switch (packing)
        {
            case Packing.None:
                return content;
            case Packing.Blosc:
                return Blosc.Pack(content, elementBytes);
            case Packing.Lzf:
                return FastLz.EncodeFirstLevel(content);
            case Packing.Lz4:
                var block = new byte[LZ4Codec.MaximumOutputSize(content.Length)];
                return [.. NumberCodec.ToBytes([content.Length], new SampleType(NumberType.Int32)), .. block.AsSpan(0, LZ4Codec.Encode(content, block))];
            case Packing.Zstd:
                using (var zstd = new Compressor())
                    return zstd.Wrap(content).ToArray();
            default:
                var packed = new MemoryStream();
                using (Stream stream = packing == Packing.Bzip2 ? new BZip2OutputStream(packed)
                    : packing == Packing.Gzip ? new GZipStream(packed, Quick) : new ZLibStream(packed, Quick))
                    stream.Write(content);
                return packed.ToArray();
        }
    }

    private static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        uint sum = uint.MaxValue;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            sum = BitOperations.Crc32C(sum, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        foreach (byte last in bytes)
            sum = BitOperations.Crc32C(sum, last);
        return ~sum;
    }

    /// <summary>Returns the length found. Reading on past the content makes the stream verify its checksum.</summary>
    private static long Inflate(Packing packing, byte[] packed, byte[] content)
    {
        try
        {
            using Stream stream = packing switch
            {
                Packing.Gzip => new GZipStream(new MemoryStream(packed), CompressionMode.Decompress),
                Packing.Zlib => new ZLibStream(new MemoryStream(packed), CompressionMode.Decompress),
                Packing.Bzip2 => new BZip2InputStream(new MemoryStream(packed)),
                _ => new DecompressionStream(new MemoryStream(packed)),
            };
            long length = stream.ReadAtLeast(content, content.Length, throwOnEndOfStream: false);
            var excess = new byte[4096];
            for (int count; length <= 2L * content.Length + (1 << 24) && (count = stream.Read(excess)) > 0;)
                length += count;
            return length;
        }
        catch (Exception e) when (e is not OutOfMemoryException)
        {
            throw new InvalidDataException("breaks off or fails its checksum", e);
        }
    }
}
