namespace Tessera.Imaging.Arrays;

internal enum NumberType
{
    UInt8,
    Int8,
    UInt16,
    Int16,
    UInt32,
    Int32,
    UInt64,
    Int64,
    Float16,
    Float32,
    Float64,
}

/// <summary>How one element of an array is stored. A complex one is two numbers, the real part first.</summary>
internal readonly record struct SampleType(NumberType Number, bool IsComplex = false, bool BigEndian = false)
{
    public int NumberBytes => Number switch
    {
        NumberType.UInt8 or NumberType.Int8 => 1,
        NumberType.UInt16 or NumberType.Int16 or NumberType.Float16 => 2,
        NumberType.UInt32 or NumberType.Int32 or NumberType.Float32 => 4,
        _ => 8,
    };

    public int Parts => IsComplex ? 2 : 1;

    public int Bytes => Parts * NumberBytes;

    public bool IsFloat => Number is NumberType.Float16 or NumberType.Float32 or NumberType.Float64;

    /// <summary>The type in which results are written: this one if it is a float, or else one wide enough for its integers.</summary>
    public SampleType AsFloat => IsFloat ? this : this with { Number = NumberBytes <= 2 ? NumberType.Float32 : NumberType.Float64 };
}
