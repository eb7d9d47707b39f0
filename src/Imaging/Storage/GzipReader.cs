using System.IO.Compression;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>Inflates gzip files (RFC 1952) of one or several members, and checks that each is whole and has the right checksum.</summary>
internal static class GzipReader
{
    /// <summary>Deflate spends at least two bits on a match of at most 258 bytes.</summary>
    private const long LargestRatio = 1032;

    private const int BufferBytes = 1 << 18;

    public static bool IsGzip(ByteStore file) => file.Head(2) is [0x1f, 0x8b];

    /// <summary>
    /// The first bytes of the content, or all if there are fewer, of a file that may be gzipped. That is judged by
    /// its bytes: browsers unpack downloads and leave the name as it was.
    /// </summary>
    public static byte[] HeadOfEither(string path, ByteStore file, int count) =>
        IsGzip(file) ? Head(path, file, count) : file.Head(count);

    /// <summary>The whole content of such a file, which takes the file's place.</summary>
    public static ByteStore ContentOfEither(string path, ByteStore file, long declaredLength)
    {
        if (!IsGzip(file))
        {
            BadFile.CheckLength(path, declaredLength, file.Length);
            return file;
        }

        using (file)
            return Inflate(path, file, declaredLength);
    }

    /// <summary>The first bytes of the content, or all if there are fewer.</summary>
    public static byte[] Head(string path, ByteStore file, int count)
    {
        using GZipStream content = Open(file);
        var head = new byte[count];
        return head[..Fill(path, content, head)];
    }

    /// <summary>The whole content, which must have the length that its header declares.</summary>
    public static ByteStore Inflate(string path, ByteStore file, long declaredLength)
    {
        if (declaredLength / LargestRatio > file.Length)
            throw BadFile.Corrupt(path, $"its header declares {declaredLength:N0} bytes, too many to pack into its {file.Length:N0}");

        ByteStore? store = null;
        try
        {
            store = Scratch.Current.Take(declaredLength);
            BadFile.CheckLength(path, declaredLength, CopyContent(path, file, store));
            return store;
        }
        catch (Exception e)
        {
            store?.Dispose();
            if (e is not (IOException or UnauthorizedAccessException))
                throw;
            throw new InputException(
                $"{path} cannot be unpacked: {e.Message}\n" +
                $"Give --scratch, or for a command without it TMPDIR, with room for {declaredLength:N0} bytes.",
                e);
        }
    }

    /// <summary>Returns the length of the content, even where it exceeds the store.</summary>
    private static long CopyContent(string path, ByteStore file, ByteStore store)
    {
        using GZipStream content = Open(file);
        var buffer = new byte[BufferBytes];
        long length = 0;
        for (int count; (count = Fill(path, content, buffer)) > 0; length += count)
        {
            if (length + count <= store.Length)
                store.Write(length, buffer.AsSpan(0, count));
        }
        return length;
    }

    private static GZipStream Open(ByteStore file) =>
        new(new BufferedStream(new FencedStream(file), BufferBytes), CompressionMode.Decompress);

    private static int Fill(string path, GZipStream content, Span<byte> buffer)
    {
        try
        {
            return content.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
        }
        catch (Exception e) when (e is InvalidDataException or EndOfStreamException)
        {
            throw BadFile.Corrupt(path, "its gzip stream breaks off or fails its checksum", e);
        }
    }

    /// <summary>
    /// The file, then one byte that starts no gzip member, then an error. GZipStream takes the end of its input for the end of
    /// the data, even in mid-member. After a whole member it stops at the extra byte; within one it asks for more.
    /// </summary>
    private sealed class FencedStream(ByteStore file) : Stream
    {
        private const byte Fence = 0xff;

        private long position;

        public override bool CanRead => true;

        public override bool CanSeek => false;

        public override bool CanWrite => false;

        public override long Length => throw new NotSupportedException();

        public override long Position { get => position; set => throw new NotSupportedException(); }

        public override int Read(byte[] buffer, int offset, int count)
        {
            if (position > file.Length)
                throw new EndOfStreamException();
            Span<byte> target = buffer.AsSpan(offset, (int)Math.Clamp(file.Length - position, 1, count));
            if (position == file.Length)
                target[0] = Fence;
            else
                file.Fetch(position, target).CopyTo(target);
            position += target.Length;
            return target.Length;
        }

        public override void Flush()
        {
        }

        public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();

        public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
    }
}
