using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Zarr's names for types, and its ways to write a fill value.</summary>
internal static class ZarrTypes
{
    private static readonly (string V2, string V3, SampleType Type)[] All =
    [
        ("u1", "uint8", new(NumberType.UInt8)), ("i1", "int8", new(NumberType.Int8)), ("b1", "bool", new(NumberType.UInt8)),
        ("u2", "uint16", new(NumberType.UInt16)), ("i2", "int16", new(NumberType.Int16)),
        ("u4", "uint32", new(NumberType.UInt32)), ("i4", "int32", new(NumberType.Int32)),
        ("u8", "uint64", new(NumberType.UInt64)), ("i8", "int64", new(NumberType.Int64)),
        ("f2", "float16", new(NumberType.Float16)), ("f4", "float32", new(NumberType.Float32)), ("f8", "float64", new(NumberType.Float64)),
        ("c8", "complex64", new(NumberType.Float32, IsComplex: true)), ("c16", "complex128", new(NumberType.Float64, IsComplex: true)),
    ];

    /// <summary>The type of either version's name, without its byte order, or null.</summary>
    public static SampleType? Find(string? name) =>
        Array.FindIndex(All, entry => entry.V2 == name?.TrimStart('<', '>', '|', '=') || entry.V3 == name)
            is >= 0 and int found
            ? All[found].Type
            : null;

    public static SampleType Parse(string name, bool bigEndian) =>
        (Find(name) ?? throw new NotSupportedException($"the data type '{name}'")) with { BigEndian = bigEndian };

    public static string NameOf(SampleType type, int version)
    {
        (string v2, string v3, _) = All.First(entry => entry.Type == type with { BigEndian = false });
        return version == 3 ? v3 : (type.BigEndian ? '>' : '<') + v2;
    }

    /// <summary>The bytes of one element.</summary>
    public static byte[] Fill(JsonNode? value, SampleType type)
    {
        var element = new byte[type.Bytes];
        for (int part = 0; part < type.Parts; part++)
        {
            JsonNode? number = value is JsonArray parts ? parts[part] : part == 0 ? value : null;
            NumberCodec.For(type).Store(Number(number, type), element.AsSpan(part * type.NumberBytes));
        }
        return element;
    }

    private static double Number(JsonNode? value, SampleType type) => value?.GetValueKind() switch
    {
        null or JsonValueKind.False => 0,
        JsonValueKind.True => 1,
        JsonValueKind.String when (string)value! is ['0', 'x', .. string bits] =>
            NumberCodec.For(type with { BigEndian = true }).Load(Convert.FromHexString(bits)),
        _ => double.Parse(value.ToString(), CultureInfo.InvariantCulture),
    };
}
