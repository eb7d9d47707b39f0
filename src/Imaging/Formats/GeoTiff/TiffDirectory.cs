using System.Text;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The tags of a TIFF's first image, each checked against the file's length. LibTiff would allocate whatever they declare.</summary>
internal sealed class TiffDirectory
{
    private const int MostTags = 4096, LargestTag = 1 << 27;

    private readonly string path;
    private readonly ByteStore file;
    private readonly bool bigEndian;
    private readonly Dictionary<TiffTag, (TiffType Type, long Offset, int Bytes)> entries = [];

    public TiffDirectory(string path, ByteStore file)
    {
        (this.path, this.file) = (path, file);
        (bigEndian, IsBig) = file.Head(4) switch
        {
            [0x49, 0x49, (42 or 43) and var version, 0] => (false, version == 43),
            [0x4d, 0x4d, 0, (42 or 43) and var version] => (true, version == 43),
            _ => throw new InputException($"{path} does not begin with a TIFF header. Check that its extension matches its format."),
        };
        (NumberType word, int wordBytes) = IsBig ? (NumberType.UInt64, 8) : (NumberType.UInt32, 4);
        long at = Integer(wordBytes, word), count = Integer(at, IsBig ? word : NumberType.UInt16);
        if (count > MostTags)
            throw BadFile.Corrupt(path, $"its header declares {count:N0} tags");
        for (at += IsBig ? 8 : 2; count-- > 0; at += 4 + 2 * wordBytes)
        {
            (var tag, var type) = ((TiffTag)Integer(at, NumberType.UInt16), (TiffType)Integer(at + 2, NumberType.UInt16));
            double bytes = (double)Integer(at + 4, word) * new SampleType(NumberOf(type)).Bytes;
            long offset = bytes <= wordBytes ? at + 4 + wordBytes : Integer(at + 4 + wordBytes, word);
            CheckRange(offset, bytes);
            if (bytes > LargestTag)
                throw new InputException($"{path} has a tag of {bytes:N0} bytes; the limit is {LargestTag:N0}. Save it with larger tiles.");
            if (!entries.TryAdd(tag, (type, offset, (int)bytes)))
                throw BadFile.Corrupt(path, $"its header has tag {(int)tag} twice");
        }
    }

    public bool IsBig { get; }

    public bool Has(TiffTag tag) => entries.ContainsKey(tag);

    /// <summary>The first number of a tag.</summary>
    public long Get(TiffTag tag, long absent = 0) => Numbers(tag) is [double first, ..] ? (long)first : absent;

    public double[] Numbers(TiffTag tag)
    {
        if (!entries.TryGetValue(tag, out (TiffType Type, long Offset, int Bytes) entry))
            return [];
        var type = new SampleType(NumberOf(entry.Type), BigEndian: bigEndian);
        var values = new double[entry.Bytes / type.Bytes];
        NumberCodec.For(type).Load(new Run(values.Length, 0, type.Bytes, 0, 1), file.Fetch(entry.Offset, new byte[entry.Bytes]), values);
        return values;
    }

    /// <summary>One character per byte, so that text in any encoding is written back as it came.</summary>
    public string? Text(TiffTag tag) => entries.TryGetValue(tag, out (TiffType Type, long Offset, int Bytes) entry)
        ? Encoding.Latin1.GetString(file.Fetch(entry.Offset, new byte[entry.Bytes])).TrimEnd('\0')
        : null;

    public void CheckRange(double offset, double bytes)
    {
        if (!(offset >= 0 && bytes >= 0 && offset + bytes <= file.Length))
            throw BadFile.Corrupt(path, $"its header declares at least {offset + bytes:N0} bytes, but it holds {file.Length:N0}");
    }

    /// <summary>Of a rational only the size matters.</summary>
    private static NumberType NumberOf(TiffType type) => (int)type switch
    {
        3 or 8 => NumberType.UInt16,
        4 or 9 or 13 => NumberType.UInt32,
        5 or 10 or 16 or 17 or 18 => NumberType.UInt64,
        11 => NumberType.Float32,
        12 => NumberType.Float64,
        _ => NumberType.UInt8,
    };

    private long Integer(long offset, NumberType number)
    {
        var type = new SampleType(number, BigEndian: bigEndian);
        CheckRange(offset, type.Bytes);
        return (long)NumberCodec.For(type).Load(file.Fetch(offset, stackalloc byte[type.Bytes]));
    }
}
