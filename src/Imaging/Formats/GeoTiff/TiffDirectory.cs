using System.Text;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The tags of one image of a TIFF, each checked against the file's length. LibTiff would allocate whatever they declare.</summary>
internal sealed class TiffDirectory
{
    private const int MostTags = 4096, LargestTag = 1 << 27, MostImages = 1 << 16;

    private readonly string path;
    private readonly ByteStore file;
    private readonly bool bigEndian;
    private readonly Dictionary<TiffTag, (TiffType Type, long Offset, int Bytes)> entries = [];

    /// <summary>The first image, or the one at that offset.</summary>
    public TiffDirectory(string path, ByteStore file, long? start = null)
    {
        (this.path, this.file) = (path, file);
        (bigEndian, IsBig) = file.Head(4) switch
        {
            [0x49, 0x49, (42 or 43) and var version, 0] => (false, version == 43),
            [0x4d, 0x4d, 0, (42 or 43) and var version] => (true, version == 43),
            _ => throw new InputException($"{path} does not begin with a TIFF header. Check that its extension matches its format."),
        };
        (NumberType word, int wordBytes) = IsBig ? (NumberType.UInt64, 8) : (NumberType.UInt32, 4);
        long at = start ?? Integer(wordBytes, word), count = Integer(at, IsBig ? word : NumberType.UInt16);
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

        Next = at + wordBytes <= file.Length ? Integer(at, word) : 0;
    }

    public bool IsBig { get; }

    public bool IsBigEndian => bigEndian;

    /// <summary>0 after the last image.</summary>
    private long Next { get; }

    public static List<TiffDirectory> All(string path, ByteStore file, CancellationToken cancellation)
    {
        (List<TiffDirectory> all, HashSet<long> seen, long tags) = ([new(path, file)], [], 0);
        while (all[^1].Next is not 0 and var next)
        {
            cancellation.ThrowIfCancellationRequested();
            if (!seen.Add(next))
                throw BadFile.Corrupt(path, "its images form a loop");
            if (all.Count == MostImages || (tags += all[^1].entries.Count) > 32 * MostImages)
                throw new InputException($"{path} has more than {MostImages:N0} images, or too many tags for its images. Save it as Zarr.");
            all.Add(new TiffDirectory(path, file, next));
        }

        return all;
    }

    /// <summary>How many numbers a tag has.</summary>
    public int Count(TiffTag tag) =>
        entries.TryGetValue(tag, out (TiffType Type, long Offset, int Bytes) entry) ? entry.Bytes / new SampleType(NumberOf(entry.Type)).Bytes : 0;

    public IEnumerable<TiffTag> Tags => entries.Keys;

    public TiffType TypeOf(TiffTag tag) => entries[tag].Type;

    /// <summary>A tag's value as it is stored.</summary>
    public TiffField Field(TiffTag tag) =>
        new(TypeOf(tag), Count(tag), file.Fetch(entries[tag].Offset, new byte[entries[tag].Bytes]).ToArray());

    /// <summary>Another directory of the same file.</summary>
    public TiffDirectory At(long offset) => new(path, file, offset);

    public bool Has(TiffTag tag) => entries.ContainsKey(tag);

    /// <summary>The first number of a tag.</summary>
    public long Get(TiffTag tag, long absent = 0) => Count(tag) <= ushort.MaxValue && Numbers(tag) is [double first, ..] ? (long)first : absent;

    public double[] Numbers(TiffTag tag)
    {
        if (!entries.TryGetValue(tag, out (TiffType Type, long Offset, int Bytes) entry))
            return [];
        bool isRational = entry.Type == TiffType.RATIONAL;
        double[] values = NumberCodec.FromBytes(
            file.Fetch(entry.Offset, new byte[entry.Bytes]), new SampleType(isRational ? NumberType.UInt32 : NumberOf(entry.Type), BigEndian: bigEndian));
        return isRational ? [.. values.Chunk(2).Select(pair => pair[0] / pair[1])] : values;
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

    /// <summary>A rational counts as one number of its size.</summary>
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
