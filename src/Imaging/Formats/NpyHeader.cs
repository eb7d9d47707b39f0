using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>
/// The header of a .npy file: a magic string, a version, a length, and a Python dictionary such as
/// <c>{'descr': '&lt;f4', 'fortran_order': False, 'shape': (60, 40, 3, 3), }</c>.
/// </summary>
internal static class NpyHeader
{
    /// <summary>Only the headers of record arrays get near this.</summary>
    public const int Longest = 1 << 16;

    /// <summary>NumPy's own limit.</summary>
    private const int MostAxes = 64;

    private const int Alignment = 64;
    private const int Version1Prefix = 10, Version2Prefix = 12;

    private static readonly (string Code, SampleType Type)[] Dtypes =
    [
        ("u1", new(NumberType.UInt8)), ("i1", new(NumberType.Int8)), ("b1", new(NumberType.UInt8)),
        ("u2", new(NumberType.UInt16)), ("i2", new(NumberType.Int16)),
        ("u4", new(NumberType.UInt32)), ("i4", new(NumberType.Int32)),
        ("u8", new(NumberType.UInt64)), ("i8", new(NumberType.Int64)),
        ("f2", new(NumberType.Float16)), ("f4", new(NumberType.Float32)), ("f8", new(NumberType.Float64)),
        ("c8", new(NumberType.Float32, IsComplex: true)), ("c16", new(NumberType.Float64, IsComplex: true)),
    ];

    private static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static StridedLayout Parse(string path, ReadOnlySpan<byte> head)
    {
        if (head.Length < Version2Prefix)
            throw BadFile.Corrupt(path, $"it holds only {head.Length} bytes");
        if (!head.StartsWith(Magic))
            throw new InputException($"{path} does not begin with a .npy header. Write it with numpy.save.");
        (int prefix, long length) = head[6] switch
        {
            1 => (Version1Prefix, BinaryPrimitives.ReadUInt16LittleEndian(head[8..])),
            2 or 3 => (Version2Prefix, BinaryPrimitives.ReadUInt32LittleEndian(head[8..])),
            _ => throw new InputException($"{path} has .npy version {head[6]}, which is not supported. Save it as version 1, 2 or 3."),
        };
        if (prefix + length > head.Length)
            throw BadFile.Corrupt(path, $"its header needs {prefix + length:N0} bytes, but only {head.Length:N0} can be read");

        string text = string.Concat(Encoding.Latin1.GetString(head.Slice(prefix, (int)length)).Replace('"', '\'').Split());
        SampleType type = ParseType(path, text);
        bool fortranOrder = Entry(path, text, "'fortran_order':", ",}") switch
        {
            "True" => true,
            "False" => false,
            _ => throw Unreadable(path),
        };
        return new StridedLayout(new ArrayInfo(ParseShape(path, text), type), prefix + (int)length, fortranOrder);
    }

    public static byte[] Compose(ArrayInfo info, bool fortranOrder)
    {
        string descr = (info.Type.BigEndian ? '>' : '<') + Dtypes.First(entry => entry.Type == info.Type with { BigEndian = false }).Code;
        string shape = string.Join(", ", info.Shape) + (info.Shape.Length == 1 ? "," : "");
        string text = $"{{'descr': '{descr}', 'fortran_order': {(fortranOrder ? "True" : "False")}, 'shape': ({shape}), }}";
        int length = (Version1Prefix + text.Length + Alignment) / Alignment * Alignment - Version1Prefix;
        return [.. Magic, 1, 0, (byte)length, (byte)(length >> 8), .. Encoding.ASCII.GetBytes(text.PadRight(length - 1) + '\n')];
    }

    private static SampleType ParseType(string path, string text)
    {
        if (text.Contains("'descr':[", StringComparison.Ordinal))
            throw new InputException($"{path} holds records with named fields. Save a plain array of numbers.");
        string descr = Entry(path, text, "'descr':'", "'"), code = descr.TrimStart('<', '>', '|', '=');
        if (code.StartsWith('O'))
            throw new InputException($"{path} holds pickled Python objects, which are never loaded. Save a plain array of numbers.");
        foreach ((string known, SampleType type) in Dtypes)
        {
            if (known == code)
                return type with { BigEndian = descr[0] == '>' };
        }
        throw descr.Any(char.IsControl)
            ? Unreadable(path)
            : new InputException($"{path} has dtype '{descr}', which is not supported. Save it as float32 or float64.");
    }

    private static int[] ParseShape(string path, string text)
    {
        string[] lengths = Entry(path, text, "'shape':(", ")").Split(',', StringSplitOptions.RemoveEmptyEntries);
        if (lengths.Length is 0 or > MostAxes)
            throw new InputException($"{path} holds an array with {lengths.Length} axes, which is no image. Check what was saved.");
        // Python 2 wrote long integers as 60L.
        return StridedLayout.CheckShape(path, Array.ConvertAll(lengths, digits =>
            long.TryParse(digits.TrimEnd('L'), NumberStyles.None, CultureInfo.InvariantCulture, out long length)
                ? length
                : throw Unreadable(path)));
    }

    /// <summary>What stands between an opening and the next of the closing characters.</summary>
    private static string Entry(string path, string text, string opening, string closers)
    {
        int start = text.IndexOf(opening, StringComparison.Ordinal);
        ReadOnlySpan<char> rest = start < 0 ? [] : text.AsSpan(start + opening.Length);
        int end = rest.IndexOfAny(closers);
        return end < 0 ? throw Unreadable(path) : rest[..end].ToString();
    }

    private static InputException Unreadable(string path) => BadFile.Corrupt(path, "its header has no legible dtype, order or shape");
}
