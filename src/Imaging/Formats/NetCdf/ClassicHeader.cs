using System.Buffers.Binary;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.NetCdf;

/// <summary>An attribute of a classic netCDF file: its type's code, and its big-endian elements.</summary>
internal sealed record ClassicAttribute(byte[] Name, int Code, byte[] Elements)
{
    public string Key => Encoding.UTF8.GetString(Name);

    public SampleType Type => NetCdfTypes.OfCode(Code)!.Value;
}

/// <summary>A variable of a classic netCDF file.</summary>
/// <param name="Name">As it is stored.</param>
/// <param name="Dimensions">The number of each of its axes in the file's list.</param>
/// <param name="Attributes">The variable's attributes.</param>
/// <param name="Code">The code of the variable's type.</param>
/// <param name="Start">The offset of its first element.</param>
internal sealed record ClassicVariable(
    byte[] Name, int[] Dimensions, ClassicAttribute[] Attributes, int Code, long Start)
{
    public string Key => Encoding.UTF8.GetString(Name);

    public SampleType Type => NetCdfTypes.OfCode(Code)!.Value;
}

/// <summary>
/// The header of the classic netCDF formats, CDF-1, CDF-2 and CDF-5, after Unidata's File Format Specifications.
/// Variables of a fixed size follow it in turn. Then come the records, each with one step of every other variable.
/// </summary>
/// <param name="Version">1, 2 or 5.</param>
/// <param name="Records">The length of the axis that may grow.</param>
/// <param name="Dimensions">All axes. The one that may grow has the length 0 here.</param>
/// <param name="Attributes">The file's own.</param>
/// <param name="Variables">In the order in which they are stored.</param>
internal sealed record ClassicHeader(
    int Version,
    long Records,
    (byte[] Name, long Length)[] Dimensions,
    ClassicAttribute[] Attributes,
    ClassicVariable[] Variables)
{
    private const int DimensionList = 10, VariableList = 11, AttributeList = 12, Longest = 64 << 20, MostAxes = 32;

    /// <summary>The bytes from one record to the next. They are not padded if they hold a single variable.</summary>
    public long RecordBytes => Array.FindAll(Variables, IsInRecords) is var all && all is [var only]
        ? BytesOf(only)
        : all.Sum(variable => Padded(BytesOf(variable)));

    /// <summary>The length of a file in which nothing lies between the header and the variables.</summary>
    public long Length => ToBytes().Length + Records * RecordBytes
        + Variables.Where(variable => !IsInRecords(variable)).Sum(variable => Padded(BytesOf(variable)));

    private int CountBytes => Version == 5 ? sizeof(long) : sizeof(int);

    private int OffsetBytes => Version == 1 ? sizeof(int) : sizeof(long);

    public static bool Begins(ByteStore file) => file.Head(3) is [(byte)'C', (byte)'D', (byte)'F'];

    public static long Padded(long length) => checked(length + 3) / 4 * 4;

    public static ClassicHeader Parse(string path, ByteStore file)
    {
        using Stream stream = StoreStream.Buffered(file.Lend());
        byte[] Take(long count)
        {
            if (count < 0 || count > Math.Min(Longest, file.Length) - stream.Position)
                throw BadFile.Corrupt(path, "its header ends too early, or is impossibly long");
            var bytes = new byte[count];
            stream.ReadExactly(bytes);
            return bytes;
        }

        var header = new ClassicHeader(Take(4)[3], 0, [], [], []);
        if (header.Version is not (1 or 2 or 5))
            throw BadFile.Unsupported(
                path, $"version {header.Version} of classic netCDF", "Convert it with nccopy -k nc4.");
        long Number(int size) => size == sizeof(int)
            ? BinaryPrimitives.ReadUInt32BigEndian(Take(size))
            : BinaryPrimitives.ReadInt64BigEndian(Take(size));
        long Count() => Number(header.CountBytes) is >= 0 and <= int.MaxValue and var count
            ? count
            : throw BadFile.Corrupt(path, "its header has an impossible count, as while it is still being written");
        byte[] Bytes(long length) => Take(Padded(length))[..(int)length];
        int Code() => Number(4) is var code && NetCdfTypes.OfCode(code) is not null
            ? (int)code
            : throw BadFile.Unsupported(path, $"the netCDF type {code}", "Save the variable as float.");
        static TItem[] Items<TItem>(long count, Func<TItem> read)
        {
            // The list grows as it is read, because the count may be corrupt.
            List<TItem> items = [];
            while (items.Count < count)
                items.Add(read());
            return [.. items];
        }

        TItem[] List<TItem>(int tag, Func<TItem> read) =>
            (Number(4), Count()) is var (found, count) && (found == tag || count == 0)
            ? Items(count, read)
            : throw BadFile.Corrupt(path, "its header's lists are out of order");
        ClassicAttribute[] Attributes() => List(AttributeList, () =>
        {
            var attribute = new ClassicAttribute(Bytes(Count()), Code(), []);
            return attribute with { Elements = Bytes(Count() * attribute.Type.Bytes) };
        });
        ClassicVariable Variable()
        {
            var variable =
                new ClassicVariable(Bytes(Count()), Items(Count(), () => (int)Count()), Attributes(), Code(), 0);
            Take(header.CountBytes);
            return variable with { Start = Number(header.OffsetBytes) };
        }

        header = new ClassicHeader(
            header.Version,
            Count(),
            List(DimensionList, () => (Bytes(Count()), Count())),
            Attributes(),
            List(VariableList, Variable));
        header.Check(path, stream.Position, file.Length);
        return header;
    }

    public bool IsInRecords(ClassicVariable variable) =>
        variable.Dimensions is [var first, ..] && Dimensions[first].Length == 0;

    public long[] ShapeOf(ClassicVariable variable) =>
        Array.ConvertAll(variable.Dimensions, axis => Dimensions[axis].Length is > 0 and var length ? length : Records);

    /// <summary>The bytes of all its elements, or of those in one record.</summary>
    public long BytesOf(ClassicVariable variable) => ShapeOf(variable).Skip(IsInRecords(variable) ? 1 : 0)
        .Aggregate((long)variable.Type.Bytes, (product, length) => checked(product * length));

    /// <summary>
    /// The same header with its variables laid out one after another. If one then begins beyond the reach of CDF-1, the
    /// file becomes CDF-2.
    /// </summary>
    public ClassicHeader LaidOut()
    {
        (long next, ClassicVariable[] placed) = (ToBytes().Length, [.. Variables]);
        foreach (int i in Enumerable.Range(0, placed.Length).OrderBy(i => IsInRecords(placed[i])))
            (placed[i], next) = (placed[i] with { Start = next }, next + Padded(BytesOf(placed[i])));
        return Version == 1 && next > int.MaxValue
            ? (this with { Version = 2 }).LaidOut()
            : this with { Variables = placed };
    }

    /// <summary>
    /// Whether CDF-1 and CDF-2 can state the sizes, which they may leave open only for the last variable.
    /// </summary>
    public bool FitsItsVersion => Version == 5
        || Variables.OrderBy(IsInRecords).SkipLast(1).All(variable => Padded(BytesOf(variable)) <= uint.MaxValue);

    public byte[] ToBytes()
    {
        List<byte> bytes = [.. "CDF"u8, (byte)Version];
        void Number(long number, int size) =>
            bytes.AddRange(Enumerable.Range(1, size).Select(place => (byte)(number >> 8 * (size - place))));
        void Counted(byte[] elements, int each = 1)
        {
            Number(elements.Length / each, CountBytes);
            bytes.AddRange([.. elements, .. new byte[Padded(elements.Length) - elements.Length]]);
        }

        void List<TItem>(int tag, TItem[] items, Action<TItem> write)
        {
            Number(items.Length == 0 ? 0 : tag, 4);
            Number(items.Length, CountBytes);
            Array.ForEach(items, write);
        }

        void Attribute(ClassicAttribute attribute)
        {
            Counted(attribute.Name);
            Number(attribute.Code, 4);
            Counted(attribute.Elements, attribute.Type.Bytes);
        }

        Number(Records, CountBytes);
        List(DimensionList, Dimensions, axis =>
        {
            Counted(axis.Name);
            Number(axis.Length, CountBytes);
        });
        List(AttributeList, Attributes, Attribute);
        List(VariableList, Variables, variable =>
        {
            Counted(variable.Name);
            Array.ForEach([variable.Dimensions.Length, .. variable.Dimensions], number => Number(number, CountBytes));
            List(AttributeList, variable.Attributes, Attribute);
            Number(variable.Code, 4);
            Number(Math.Min(Padded(BytesOf(variable)), Version == 5 ? long.MaxValue : uint.MaxValue), CountBytes);
            Number(variable.Start, OffsetBytes);
        });
        return [.. bytes];
    }

    /// <summary>The netCDF library reads the missing end of a file as zeros. Here it is refused.</summary>
    private void Check(string path, long headerBytes, long fileBytes)
    {
        if (!Array.TrueForAll(Variables, variable => variable.Dimensions.Length <= MostAxes
            && variable.Dimensions.Index()
                .All(axis => axis.Item < Dimensions.Length && (axis.Index == 0 || Dimensions[axis.Item].Length > 0))
            && ShapeOf(variable).Aggregate(1.0, (product, length) => product * Math.Max(1, length)) < 1e13))
            throw BadFile.Corrupt(path, "a variable has impossible axes");
        (double end, double recordBytes) = (headerBytes, RecordBytes);
        foreach (ClassicVariable variable in Variables.OrderBy(IsInRecords).ThenBy(variable => variable.Start))
        {
            if (IsInRecords(variable) && Records == 0)
                continue;
            if (variable.Start < end)
                throw BadFile.Corrupt(path, "two of its variables overlap");
            end = (double)variable.Start + BytesOf(variable);
            if (end + (IsInRecords(variable) ? (Records - 1) * recordBytes : 0) is var last && last > fileBytes)
                throw BadFile.Corrupt(
                    path, $"its header declares at least {last:N0} bytes, but it holds {fileBytes:N0}");
        }
    }
}
