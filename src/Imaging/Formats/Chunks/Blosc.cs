using System.Buffers.Binary;
using K4os.Compression.LZ4;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>
/// The Blosc 1 container, which is packed with LZ4: a header, the offsets of the blocks, and the blocks. A block is one stream, or one per byte of
/// an element, each behind its length. A stream that is as long as its content is not compressed.
/// </summary>
internal static class Blosc
{
    private const int HeaderBytes = 16, BlockBytes = 1 << 18, MostStreams = 16, ShortestStream = 128, CodecShift = 5;
    private const int BloscLz = 0, Lz4 = 1, Snappy = 2, Zlib = 3, Zstd = 4, LatestFormat = 2;
    private const byte Shuffled = 1, Plain = 2, BitShuffled = 4, Unsplit = 16;

    public static void Unpack(ReadOnlySpan<byte> packed, Span<byte> content)
    {
        if (packed.Length < HeaderBytes)
            throw new InvalidDataException($"holds only {packed.Length} bytes");
        int flags = packed[2], width = packed[3], blockBytes = Int(packed, 8);
        ChunkCodec.CheckLength(Int(packed, 12), packed.Length);
        ChunkCodec.CheckLength(content.Length, Int(packed, 4));
        if ((flags & Plain) != 0)
        {
            ChunkCodec.CheckLength(HeaderBytes + content.Length, packed.Length);
            packed[HeaderBytes..].CopyTo(content);
            return;
        }
        if (packed[0] > LatestFormat || flags >> CodecShift > Zstd || width == 0 || blockBytes <= 0)
            throw Broken();

        var buffer = new byte[Math.Min(blockBytes, content.Length)];
        for (int block = 0, done = 0; done < content.Length; block++)
        {
            int length = Math.Min(blockBytes, content.Length - done), at = Int(packed, HeaderBytes + sizeof(int) * block);
            bool split = (flags & Unsplit) == 0 && width <= MostStreams && length == blockBytes && length / width >= ShortestStream;
            int streamBytes = split ? length / width : length;
            if (length % streamBytes != 0)
                throw Broken();
            for (int filled = 0; filled < length; filled += streamBytes)
                at = UnpackStream(flags >> CodecShift, packed, at, buffer.AsSpan(filled, streamBytes));
            int planes = (flags & Shuffled) != 0 ? width : 1;
            if ((flags & BitShuffled) != 0 && planes == 1 && length / width % 8 == 0)
                JoinBits(buffer.AsSpan(0, length), content.Slice(done, length), width);
            else
                Transpose(buffer.AsSpan(0, length), content[done..], planes, length / planes);
            done += length;
        }
    }

    public static byte[] Pack(ReadOnlySpan<byte> content, int width)
    {
        int blockBytes = Math.Min(BlockBytes, content.Length), blocks = (content.Length - 1) / blockBytes + 1;
        int at = HeaderBytes + sizeof(int) * blocks;
        byte[] packed = new byte[at + blocks * (sizeof(int) + LZ4Codec.MaximumOutputSize(blockBytes))], buffer = new byte[blockBytes];
        for (int block = 0; block < blocks; block++)
        {
            Span<byte> shuffled = buffer.AsSpan(0, Math.Min(blockBytes, content.Length - block * blockBytes)), stream = packed.AsSpan(at + sizeof(int));
            Transpose(content.Slice(block * blockBytes, shuffled.Length), shuffled, shuffled.Length / width, width);
            int length = Math.Min(LZ4Codec.Encode(shuffled, stream), shuffled.Length);
            if (length == shuffled.Length)
                shuffled.CopyTo(stream);
            SetInt(packed, HeaderBytes + sizeof(int) * block, at);
            SetInt(packed, at, length);
            at += sizeof(int) + length;
        }
        bool plain = at >= HeaderBytes + content.Length;
        if (plain)
        {
            content.CopyTo(packed.AsSpan(HeaderBytes));
            at = HeaderBytes + content.Length;
        }
        (packed[0], packed[1], packed[2], packed[3]) = (2, 1, (byte)(Lz4 << CodecShift | Unsplit | Shuffled | (plain ? Plain : 0)), (byte)width);
        SetInt(packed, 4, content.Length);
        SetInt(packed, 8, blockBytes);
        SetInt(packed, 12, at);
        return packed[..at];
    }

    /// <summary>Returns where the next stream begins.</summary>
    private static int UnpackStream(int codec, ReadOnlySpan<byte> packed, int at, Span<byte> content)
    {
        int length = Int(packed, at);
        at += sizeof(int);
        if (length <= 0 || length > packed.Length - at)
            throw Broken();
        if (length == content.Length)
            packed.Slice(at, length).CopyTo(content);
        else if (codec is Zlib or Zstd)
            ChunkCodec.Unpack(codec == Zlib ? Packing.Zlib : Packing.Zstd, packed.Slice(at, length).ToArray(), content.Length).CopyTo(content);
        else if (Decode(codec, packed.Slice(at, length), content) != content.Length)
            throw Broken();
        return at + length;
    }

    private static int Decode(int codec, ReadOnlySpan<byte> stream, Span<byte> content)
    {
        try
        {
            return codec switch
            {
                BloscLz => FastLz.Decode(stream, content, isSecondLevel: true),
                Snappy => Snappier.Snappy.GetUncompressedLength(stream) == content.Length ? Snappier.Snappy.Decompress(stream, content) : -1,
                _ => LZ4Codec.Decode(stream, content),
            };
        }
        catch (Exception e) when (e is IndexOutOfRangeException or ArgumentException or InvalidOperationException or InvalidDataException)
        {
            throw Broken();
        }
    }

    /// <summary>Undoes the bit shuffle: a row for each bit of an element, with the first element in each byte's lowest bit.</summary>
    private static void JoinBits(ReadOnlySpan<byte> from, Span<byte> to, int width)
    {
        int rowBytes = from.Length / width / 8;
        for (int part = 0; part < width; part++)
        {
            for (int group = 0; group < rowBytes; group++)
            {
                ulong eight = 0;
                for (int bit = 0; bit < 8; bit++)
                    eight |= Spread(from[(8 * part + bit) * rowBytes + group]) << bit;
                for (int element = 0; element < 8; element++)
                    to[(8 * group + element) * width + part] = (byte)(eight >> 8 * element);
            }
        }

        from[(8 * rowBytes * width)..].CopyTo(to[(8 * rowBytes * width)..]);
    }

    /// <summary>Each of a byte's bits as a byte of its own.</summary>
    private static ulong Spread(byte bits) => ((bits * 0x0101010101010101UL & 0x8040201008040201UL) + 0x7f7f7f7f7f7f7f7fUL) >> 7 & 0x0101010101010101UL;

    /// <summary>The byte shuffle and its inverse. Bytes beyond the matrix stay in place.</summary>
    public static void Transpose(ReadOnlySpan<byte> from, Span<byte> to, int rows, int columns)
    {
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < columns; column++)
                to[column * rows + row] = from[row * columns + column];
        }
        from[(rows * columns)..].CopyTo(to[(rows * columns)..]);
    }

    private static int Int(ReadOnlySpan<byte> bytes, int at) =>
        at < 0 || at > bytes.Length - sizeof(int) ? throw Broken() : BinaryPrimitives.ReadInt32LittleEndian(bytes[at..]);

    private static void SetInt(Span<byte> bytes, int at, int value) => BinaryPrimitives.WriteInt32LittleEndian(bytes[at..], value);

    private static InvalidDataException Broken() => new("has a broken Blosc block");
}
