using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using ICSharpCode.SharpZipLib.BZip2;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

internal enum NrrdEncoding
{
    Raw,
    Gzip,
    Bzip2,
    Text,
    Hex,
}

/// <summary>From what follows a NRRD header to the array's bytes.</summary>
internal static class NrrdData
{
    /// <summary>Bzip2 spends some 30 bytes on a block of 46 MB of zeros.</summary>
    private const long LargestBzip2Ratio = 1 << 21;

    private const int LongestWord = 400;

    /// <summary>The result takes the stored bytes' place. Lines are skipped before unpacking, and bytes after it.</summary>
    public static ByteStore Decode(
        string path, NrrdHeader header, ByteStore stored, StridedLayout layout, FileContext context)
    {
        long Skip(string field, long least) => long.TryParse(header[field] ?? "0", CultureInfo.InvariantCulture, out long count) && count >= least
            && count < int.MaxValue ? count : throw BadFile.Corrupt(path, $"its {field} cannot be followed");

        NrrdEncoding encoding = header.Encoding;
        long skip = Skip("byte skip", encoding is NrrdEncoding.Raw or NrrdEncoding.Gzip ? -1 : 0);
        bool isPacked = encoding is NrrdEncoding.Gzip or NrrdEncoding.Bzip2;
        long start = EndOfLines(stored, Skip("line skip", 0)) + (isPacked ? 0 : Math.Max(0, skip));
        if (start > stored.Length)
            throw BadFile.Corrupt(path, "its line skip or byte skip reaches beyond its end");
        if (encoding == NrrdEncoding.Raw)
            return stored.From(skip == -1 ? Math.Max(start, stored.Length - layout.Length) : start);

        using ByteStore rest = stored.From(start);

        // A skip of −1 puts the samples at the end, and a gzip stream ends with its unpacked length, modulo 2³².
        if (skip == -1 && rest.Length >= sizeof(uint))
            skip =
                (uint)(BinaryPrimitives.ReadUInt32LittleEndian(
                    rest.Fetch(rest.Length - sizeof(uint), new byte[sizeof(uint)])) - layout.Length);
        if (skip is < 0 or >= int.MaxValue && isPacked)
            throw BadFile.Corrupt(path, "its data are shorter than its header declares");
        if (encoding == NrrdEncoding.Gzip)
            return GzipReader.Inflate(path, rest, skip + layout.Length, context).From(skip);
        if (layout.Length / (isPacked ? LargestBzip2Ratio : layout.Info.Type.NumberBytes) > rest.Length)
            throw BadFile.Corrupt(path, $"its header declares {layout.Length:N0} bytes, too many for its {rest.Length:N0}");
        using var stream = new BufferedStream(new StoreStream(rest));
        SampleType? type = encoding == NrrdEncoding.Hex ? null : layout.Info.Type;
        if (!isPacked)
            return Unpacking.Into(path, layout.Length, context, buffer => ReadText(path, stream, type, buffer));
        using BZip2InputStream content = Unpacking.Fill(path, "bzip2", () => new BZip2InputStream(stream));
        int Read(byte[] buffer) => Unpacking.Fill(path, "bzip2", () => content.Read(buffer, 0, buffer.Length));
        return Unpacking.Into(path, skip + layout.Length, context, Read).From(skip);
    }

    private static long EndOfLines(ByteStore stored, long lines)
    {
        using var stream = new BufferedStream(new StoreStream(stored));
        long length = 0;
        for (int next = 0; lines > 0 && next >= 0; length++)
            lines -= (next = stream.ReadByte()) == '\n' ? 1 : 0;
        return length;
    }

    /// <summary>Numbers of a type, between spaces or commas; or without a type, pairs of hexadecimal digits.</summary>
    private static int ReadText(string path, Stream stream, SampleType? type, byte[] buffer)
    {
        (var word, int filled, NumberCodec? numbers) = (new StringBuilder(), 0, type is null ? null : NumberCodec.For(type.Value));
        for (int next = 0; next >= 0 && filled < buffer.Length;)
        {
            bool isGap = (next = stream.ReadByte()) is < 0 or ',' or ' ' or (>= '\t' and <= '\r');
            if (!isGap)
                word.Append((char)next);
            if (word.Length < LongestWord && (type is null ? word.Length < 2 : !isGap || word.Length == 0))
                continue;
            if (type is null && byte.TryParse(word.ToString(), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out buffer[filled]))
                filled++;
            else if (type is { } stated && SmallFile.Number(word.ToString()) is { } value && Holds(numbers!, stated, value, buffer.AsSpan(filled)))
                filled += stated.NumberBytes;
            else
                throw BadFile.Corrupt(path, "its data hold a word that is no number of its type");
            word.Clear();
        }

        return filled;
    }

    private static bool Holds(NumberCodec numbers, SampleType type, double value, Span<byte> place)
    {
        numbers.Store(value, place);
        return type.IsFloat || numbers.Load(place) == value;
    }
}
