using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats;

/// <summary>A number in a header, or the first of an array of them.</summary>
internal readonly record struct HeaderField(int Offset, NumberType Number)
{
    public HeaderField this[int index] => this with { Offset = Offset + index * new SampleType(Number).NumberBytes };
}

/// <summary>Where one version of NIfTI keeps the fields that we use. The names are those of nifti1.h and nifti2.h.</summary>
internal sealed record NiftiFields(
    int Size, int MagicOffset, byte[] Magic, HeaderField Dim, HeaderField Datatype, HeaderField Bitpix, HeaderField IntentCode,
    HeaderField Pixdim, HeaderField VoxOffset, HeaderField SclSlope, HeaderField SclInter, HeaderField XyztUnits,
    HeaderField SformCode, HeaderField Srow, HeaderField QformCode, HeaderField Quatern, HeaderField IntentP1)
{
    public static HeaderField SizeofHdr => new(0, NumberType.Int32);

    public static NiftiFields Version1 { get; } = new(
        Size: 348, MagicOffset: 344, Magic: [.. "n+1\0"u8],
        Dim: new(40, NumberType.Int16), Datatype: new(70, NumberType.Int16), Bitpix: new(72, NumberType.Int16),
        IntentCode: new(68, NumberType.Int16), Pixdim: new(76, NumberType.Float32), VoxOffset: new(108, NumberType.Float32),
        SclSlope: new(112, NumberType.Float32), SclInter: new(116, NumberType.Float32), XyztUnits: new(123, NumberType.UInt8),
        SformCode: new(254, NumberType.Int16), Srow: new(280, NumberType.Float32),
        QformCode: new(252, NumberType.Int16), Quatern: new(256, NumberType.Float32), IntentP1: new(56, NumberType.Float32));

    public static NiftiFields Version2 { get; } = new(
        Size: 540, MagicOffset: 4, Magic: [.. "n+2\0\r\n\u001a\n"u8],
        Dim: new(16, NumberType.Int64), Datatype: new(12, NumberType.Int16), Bitpix: new(14, NumberType.Int16),
        IntentCode: new(504, NumberType.Int32), Pixdim: new(104, NumberType.Float64), VoxOffset: new(168, NumberType.Int64),
        SclSlope: new(176, NumberType.Float64), SclInter: new(184, NumberType.Float64), XyztUnits: new(500, NumberType.Int32),
        SformCode: new(348, NumberType.Int32), Srow: new(400, NumberType.Float64),
        QformCode: new(344, NumberType.Int32), Quatern: new(352, NumberType.Float64), IntentP1: new(80, NumberType.Float64));

    /// <summary>Four bytes after the header tell whether extensions follow.</summary>
    public int EarliestData => Size + 4;
}
