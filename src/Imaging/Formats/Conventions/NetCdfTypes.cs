using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>netCDF's types of numbers, and what it puts where nothing has been written.</summary>
internal static class NetCdfTypes
{
    /// <summary>The code of text, whose characters are bytes.</summary>
    public const int Text = 2;

    private const double FloatFill = 9.9692099683868690e+36;

    /// <summary>A byte's fill value marks nothing, as all of a byte's few values are commonly in use.</summary>
    private static readonly (int Code, NumberType Type, double? Fill)[] All =
    [
        (1, NumberType.Int8, null), (7, NumberType.UInt8, null), (Text, NumberType.UInt8, null),
        (3, NumberType.Int16, -short.MaxValue), (8, NumberType.UInt16, ushort.MaxValue),
        (4, NumberType.Int32, -int.MaxValue), (9, NumberType.UInt32, uint.MaxValue),
        (10, NumberType.Int64, 1 - long.MaxValue), (11, NumberType.UInt64, ulong.MaxValue - 1),
        (5, NumberType.Float32, FloatFill), (6, NumberType.Float64, FloatFill),
    ];

    /// <summary>The marker of missing data in a variable that names none.</summary>
    public static double? DefaultFill(SampleType type) =>
        type.IsComplex ? null : Array.Find(All, entry => entry.Type == type.Number).Fill;

    /// <summary>As the classic format stores it, or null if there is no such code.</summary>
    public static SampleType? OfCode(long code) =>
        Array.FindIndex(All, entry => entry.Code == code) is >= 0 and var found
        ? new SampleType(All[found].Type, BigEndian: true)
        : null;

    public static int CodeOf(SampleType type) => All.First(entry => entry.Type == type.Number).Code;
}
