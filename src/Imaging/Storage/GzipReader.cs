using System.IO.Compression;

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
    public static ByteStore ContentOfEither(string path, ByteStore file, long declaredLength, FileContext context)
    {
        if (!IsGzip(file))
        {
            Unpacking.CheckPadded(path, file, declaredLength);
            return file;
        }

        using (file)
            return Inflate(path, file, declaredLength, context, mayBePadded: true);
    }

    /// <summary>The first bytes of the content, or all if there are fewer.</summary>
    public static byte[] Head(string path, ByteStore file, int count)
    {
        using GZipStream content = Open(file);
        var head = new byte[count];
        return head[..Fill(path, content, head)];
    }

    /// <summary>The whole content, which must have the length that its header declares.</summary>
    public static ByteStore Inflate(
        string path, ByteStore file, long declaredLength, FileContext context, bool mayBePadded = false)
    {
        if (declaredLength / LargestRatio > file.Length)
            throw BadFile.Corrupt(path, $"its header declares {declaredLength:N0} bytes, too many to pack into its {file.Length:N0}");

        using GZipStream content = Open(file);
        return Unpacking.Into(path, declaredLength, context, buffer => Fill(path, content, buffer), mayBePadded);
    }

    /// <summary>
    /// GZipStream takes the end of its input for the end of the data, even in mid-member. So a byte follows that starts no
    /// member: after a whole one it stops there, and within one it asks for more.
    /// </summary>
    private static GZipStream Open(ByteStore file) =>
        new(new BufferedStream(new StoreStream(file) { Fence = 0xff }, BufferBytes), CompressionMode.Decompress);

    private static int Fill(string path, GZipStream content, byte[] buffer) =>
        Unpacking.Fill(path, "gzip", () => content.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false));
}
