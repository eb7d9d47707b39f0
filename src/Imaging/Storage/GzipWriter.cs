using System.Buffers;
using System.Buffers.Binary;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>Writes one gzip member (RFC 1952) from parts that were deflated apart.</summary>
internal sealed class GzipWriter
{
    /// <summary>The parts have a fixed size, so the bytes do not depend on the number of threads.</summary>
    private const int PartBytes = 1 << 18;

    private const int PartsAtOnce = 32;

    /// <summary>The polynomial of CRC-32, with the coefficient of x⁰ in the highest bit.</summary>
    private const uint Polynomial = 0xedb88320, One = 1u << 31;

    private readonly Stream target;
    private long length;
    private uint crc;

    public GzipWriter(Stream target)
    {
        this.target = target;
        target.Write(Header);
    }

    /// <summary>Deflate, no name, no time, unknown system.</summary>
    private static ReadOnlySpan<byte> Header => [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

    public static void Compress(ByteStore content, Stream target, int threads, CancellationToken cancellation)
    {
        (var writer, var parts, var rooms) =
            (new GzipWriter(target), new GzipPart[PartsAtOnce], new MemoryStream?[PartsAtOnce]);
        long all = (content.Length + PartBytes - 1) / PartBytes;
        for (long first = 0; first < all; first += PartsAtOnce)
        {
            int count = (int)Math.Min(PartsAtOnce, all - first);
            Workers.ForEach(
                count, threads, i => parts[i] = Deflate(content, first + i, rooms[i] ??= new()), cancellation);
            foreach (GzipPart part in parts.AsSpan(0, count))
                writer.Append(part);
        }

        writer.Finish();
    }

    /// <summary>The checksum of A and then B is crc(A)·x^(8·|B|) + crc(B), modulo the polynomial.</summary>
    public void Append(GzipPart part)
    {
        target.Write(part.Deflated.Span);
        for ((int bytes, uint power) = (part.Length, One >> 8); bytes > 0; bytes >>= 1, power = Multiply(power, power))
            crc = bytes % 2 == 1 ? Multiply(crc, power) : crc;
        (crc, length) = (crc ^ part.Crc, length + part.Length);
    }

    /// <summary>Writes an empty last block, and the checksum and length of the whole content.</summary>
    public void Finish()
    {
        Span<byte> trailer = [0x03, 0x00, 0, 0, 0, 0, 0, 0, 0, 0];
        BinaryPrimitives.WriteUInt32LittleEndian(trailer[2..], crc);
        BinaryPrimitives.WriteUInt32LittleEndian(trailer[6..], (uint)length);
        target.Write(trailer);
    }

    private static uint Multiply(uint a, uint b)
    {
        uint product = 0;
        for (; a != 0; a <<= 1, b = (b >> 1) ^ (b % 2 * Polynomial))
            product ^= a >= One ? b : 0;
        return product;
    }

    private static GzipPart Deflate(ByteStore content, long index, MemoryStream room)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(PartBytes);
        int bytes = (int)Math.Min(PartBytes, content.Length - index * PartBytes);
        var part = GzipPart.Of(content.Fetch(index * PartBytes, buffer.AsSpan(0, bytes)), room);
        ArrayPool<byte>.Shared.Return(buffer);
        return part;
    }
}
