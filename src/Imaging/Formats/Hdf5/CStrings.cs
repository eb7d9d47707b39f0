using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text;
using PureHDF;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>
/// Attributes of null-terminated text, without which netCDF recognises no axis. PureHDF cannot write them, so they are
/// written as opaque bytes under a tag, and their type is changed in the finished file.
/// </summary>
internal static class CStrings
{
    private const byte StringClass = 0x13, OpaqueClass = 5, AttributeMessage = 0x0C;
    private const int Framing = 4, BytesBeforeTag = 8, LongestAttribute = 60_000, LongestHeader = 64 << 20, BlockBytes = 1 << 20;

    private static ReadOnlySpan<byte> Signature => "OHDR\u0002"u8;

    public static object Of(string text) => Encoding.UTF8.GetBytes(text + '\0') is { Length: < LongestAttribute } bytes
        ? new H5Attribute(bytes, dimensions: [], new H5OpaqueInfo((uint)bytes.Length, "cstring"))
        : text;

    /// <summary>PureHDF does not tell where the headers lie. They are known by their signature and checksum.</summary>
    public static void Retype(Stream file, CancellationToken cancellation)
    {
        var block = new byte[BlockBytes + Signature.Length - 1];
        for (long start = 0; start < file.Length; start += BlockBytes)
        {
            cancellation.ThrowIfCancellationRequested();
            Span<byte> read = ReadAt(file, start, block);
            for (int at = 0; read[at..].IndexOf(Signature) is >= 0 and var ahead; at += ahead + 1)
                RetypeHeader(file, start + at + ahead);
        }
    }

    /// <summary>HDF5 File Format Specification, IV.A.1.b: signature, version, flags, the messages' length, messages, checksum.</summary>
    private static void RetypeHeader(Stream file, long address)
    {
        var start = new byte[6 + sizeof(long)];
        ReadAt(file, address, start);
        int width = 1 << (start[5] & 3);
        ulong length = BinaryPrimitives.ReadUInt64LittleEndian(start.AsSpan(6)) & (ulong.MaxValue >> (64 - 8 * width));
        if (length > LongestHeader || ReadAt(file, address, new byte[6 + width + (int)length + sizeof(uint)]) is not [.. var header, _, _, _, _] whole
            || Checksum(header) != BinaryPrimitives.ReadUInt32LittleEndian(whole[header.Length..]))
            return;
        for (Span<byte> rest = header[(6 + width)..]; rest.Length >= Framing; rest = rest[(Framing + Short(rest[1..]))..])
        {
            if (rest[0] == AttributeMessage)
                RetypeAttribute(rest[..(Framing + Short(rest[1..]))]);
        }
        BinaryPrimitives.WriteUInt32LittleEndian(whole[header.Length..], Checksum(header));
        file.Position = address;
        file.Write(whole);
    }

    /// <summary>IV.A.2.m: version, flags, the sizes of name, type and space, encoding, and then those. An empty message takes the tag's room.</summary>
    private static void RetypeAttribute(Span<byte> message)
    {
        Span<byte> body = message[Framing..], type = body[(9 + Short(body[2..]))..];
        if ((type[0] & 0x0F) != OpaqueClass)
            return;
        ushort tag = (ushort)(Short(body[4..]) - BytesBeforeTag);
        (type[0], type[1]) = (StringClass, 0);
        type[(BytesBeforeTag + tag)..].CopyTo(type[BytesBeforeTag..]);
        (Short(body[4..]), Short(message[1..])) = (BytesBeforeTag, (ushort)(body.Length - tag));
        message[^tag..].Clear();
        Short(message[^(tag - 1)..]) = (ushort)(tag - Framing);
    }

    private static ref ushort Short(Span<byte> bytes) => ref MemoryMarshal.AsRef<ushort>(bytes);

    private static Span<byte> ReadAt(Stream file, long position, byte[] buffer)
    {
        file.Position = position;
        return buffer.AsSpan(0, file.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false));
    }

    /// <summary>Jenkins's lookup3.</summary>
    private static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<uint> words = MemoryMarshal.Cast<byte, uint>((byte[])[.. bytes, .. new byte[11 - (bytes.Length + 11) % 12]]);
        uint[] state = [.. Enumerable.Repeat(0xDEADBEEF + (uint)bytes.Length, 3)];
        for (; ; words = words[3..])
        {
            for (int i = 0; i < 3; i++)
                state[i] += words[i];
            if (words.Length == 3)
                break;
            foreach ((int i, int turn) in ((int[])[4, 6, 8, 16, 19, 4]).Index())
            {
                state[i % 3] = (state[i % 3] - state[(i + 2) % 3]) ^ uint.RotateLeft(state[(i + 2) % 3], turn);
                state[(i + 2) % 3] += state[(i + 1) % 3];
            }
        }
        foreach ((int i, int turn) in ((int[])[14, 11, 25, 16, 4, 14, 24]).Index())
            state[(i + 2) % 3] = (state[(i + 2) % 3] ^ state[(i + 1) % 3]) - uint.RotateLeft(state[(i + 1) % 3], turn);
        return state[2];
    }
}
