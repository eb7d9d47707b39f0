using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Writes one gzip member (RFC 1952) from pieces that are deflated in parallel, as pigz does. A sync flush ends each piece on a
/// byte boundary, so they can be joined. The pieces have a fixed size, so the bytes do not depend on the number of threads.
/// </summary>
internal static class GzipWriter
{
    private const int PieceBytes = 1 << 18;
    private const int PiecesAtOnce = 32;

    /// <summary>Level 1 has fixed Huffman codes, which make noisy floats larger than they were.</summary>
    private const int Level = 2;

    /// <summary>Deflate, no name, no time, unknown system.</summary>
    private static ReadOnlySpan<byte> Header => [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

    private static ReadOnlySpan<byte> EmptyLastBlock => [0x03, 0x00];

    public static void Compress(ByteStore content, Stream target, int threads, CancellationToken cancellation)
    {
        target.Write(Header);
        var checksum = new Crc32();
        var buffer = new byte[PieceBytes];

        MemoryStream[] packed = [.. Enumerable.Range(0, PiecesAtOnce).Select(_ => new MemoryStream())];
        long pieces = (content.Length + PieceBytes - 1) / PieceBytes;
        for (long first = 0; first < pieces; first += PiecesAtOnce)
        {
            int count = (int)Math.Min(PiecesAtOnce, pieces - first);
            Workers.ForEach(count, threads, i => Deflate(content, first + i, packed[i]), cancellation);
            for (int i = 0; i < count; i++)
            {
                checksum.Append(Piece(content, first + i, buffer));
                packed[i].WriteTo(target);
            }
        }
        target.Write(EmptyLastBlock);

        Span<byte> trailer = stackalloc byte[8];
        BinaryPrimitives.WriteUInt32LittleEndian(trailer, checksum.GetCurrentHashAsUInt32());
        BinaryPrimitives.WriteUInt32LittleEndian(trailer[4..], (uint)content.Length);
        target.Write(trailer);
    }

    private static Span<byte> Piece(ByteStore content, long piece, byte[] buffer) =>
        content.Fetch(piece * PieceBytes, buffer.AsSpan(0, (int)Math.Min(PieceBytes, content.Length - piece * PieceBytes)));

    private static void Deflate(ByteStore content, long piece, MemoryStream packed)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(PieceBytes);
        packed.SetLength(0);
        long flushed;
        using (var deflate = new DeflateStream(packed, new ZLibCompressionOptions { CompressionLevel = Level }, leaveOpen: true))
        {
            deflate.Write(Piece(content, piece, buffer));
            deflate.Flush();
            flushed = packed.Length;
        }
        // Closing added a last block, which would end the member here.
        packed.SetLength(flushed);
        ArrayPool<byte>.Shared.Return(buffer);
    }
}
