using System.Buffers.Binary;
using System.IO.Hashing;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>
/// A sparse file in which <see cref="GzipPart"/>s wait to be joined. Each has a slot of whole pages, so that several
/// machines may write at once. A slot holds a hash of the rest, the part's length and checksum, and its blocks.
/// </summary>
/// <param name="Path">The file.</param>
/// <param name="LongestContent">The most bytes of content in one part.</param>
internal sealed record StagedParts(string Path, int LongestContent)
{
    private const int HashBytes = 8, HeaderBytes = HashBytes + 12;

    /// <summary>Where a slot starts. The number of slots gives the length of the file.</summary>
    public long OffsetOf(long slot) => slot * Slots.PitchFor(HeaderBytes + GzipPart.LongestFor(LongestContent));

    /// <summary>Room for a slot's bytes.</summary>
    public byte[] NewBuffer() => GC.AllocateUninitializedArray<byte>((int)OffsetOf(1));

    public void Write(ByteStore file, long slot, GzipPart part, byte[] buffer)
    {
        Span<byte> bytes = buffer.AsSpan(0, HeaderBytes + part.Deflated.Length), hashed = bytes[HashBytes..];
        BinaryPrimitives.WriteInt32LittleEndian(hashed, part.Deflated.Length);
        BinaryPrimitives.WriteInt32LittleEndian(hashed[4..], part.Length);
        BinaryPrimitives.WriteUInt32LittleEndian(hashed[8..], part.Crc);
        part.Deflated.Span.CopyTo(bytes[HeaderBytes..]);
        BinaryPrimitives.WriteUInt64LittleEndian(bytes, XxHash3.HashToUInt64(hashed));
        file.Write(OffsetOf(slot), bytes);
    }

    /// <summary>The part lies in the buffer.</summary>
    public GzipPart Read(ByteStore file, long slot, byte[] buffer)
    {
        Span<byte> header = buffer.AsSpan(0, HeaderBytes);
        file.Fetch(OffsetOf(slot), header).CopyTo(header);
        int stated = BinaryPrimitives.ReadInt32LittleEndian(header[HashBytes..]);
        Memory<byte> blocks = buffer.AsMemory(HeaderBytes, Math.Clamp(stated, 0, buffer.Length - HeaderBytes));
        file.Fetch(OffsetOf(slot) + HeaderBytes, blocks.Span).CopyTo(blocks.Span);
        Span<byte> hashed = buffer.AsSpan(HashBytes..(HeaderBytes + blocks.Length));
        if (XxHash3.HashToUInt64(hashed) != BinaryPrimitives.ReadUInt64LittleEndian(header))
            throw JobFailedException.OfLostWrite($"A part that was written to {Path} was not found there.");

        int length = BinaryPrimitives.ReadInt32LittleEndian(hashed[4..]);
        return new GzipPart(length, BinaryPrimitives.ReadUInt32LittleEndian(hashed[8..]), blocks);
    }
}
