using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>Between HDF5's types and ours. PureHDF wants a type argument for each.</summary>
internal static class Hdf5Values
{
    /// <summary>What the libraries keep for themselves.</summary>
    private static readonly string[] Private =
        ["DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "CLASS", "NAME", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties", "_nc3_strict"];

    /// <summary>Null if it is no number. Booleans are an enumeration, and complex numbers a pair of floats.</summary>
    public static SampleType? TypeOf(IH5DataType type) => (type.Class, type.Size) switch
    {
        (H5DataTypeClass.FloatingPoint, var size) =>
            size switch { 2 => new(NumberType.Float16), 4 => new(NumberType.Float32), 8 => new(NumberType.Float64), _ => null },
        (H5DataTypeClass.FixedPoint, 1 or 2 or 4 or 8) => new SampleType((NumberType)(2 * int.Log2(type.Size) + (type.FixedPoint.IsSigned ? 1 : 0))),
        (H5DataTypeClass.Enumerated, 1) => new(NumberType.UInt8),
        (H5DataTypeClass.Compound, var size) when type.Compound.Members is [{ Offset: 0, Name: ['r' or 'R', ..] } real, { Name: ['i' or 'I', ..] } imaginary]
            && TypeOf(real.Type) is { IsFloat: true, IsComplex: false } part && TypeOf(imaginary.Type) == part && size == 2 * part.Bytes =>
            part with { IsComplex = true },
        _ => null,
    };

    /// <summary>A block of a dataset, at the start of a chunk of that shape, in this machine's byte order.</summary>
    public static byte[] Read(IH5Dataset dataset, SampleType type, ulong[] start, ulong[] size, ulong[] chunk)
    {
        byte[] As<TElement>()
            where TElement : unmanaged
        {
            var elements = new TElement[chunk.Aggregate(1UL, (product, length) => product * length)];
            ((NativeDataset)dataset).Read(
                elements.AsSpan(), new HyperslabSelection(size.Length, start, size), new HyperslabSelection(size.Length, new ulong[size.Length], size), chunk);
            return MemoryMarshal.AsBytes(elements.AsSpan()).ToArray();
        }

        return type.Bytes switch { 1 => As<byte>(), 2 => As<ushort>(), 4 => As<uint>(), 8 => As<ulong>(), _ => As<Pair<double>>() };
    }

    /// <summary>Its numbers and texts. Other attributes mean nothing to the conventions.</summary>
    public static JsonObject AttributesOf(IH5Object owner)
    {
        JsonObject all = [];
        foreach (IH5Attribute attribute in owner.Attributes().ExceptBy(Private, attribute => attribute.Name))
        {
            bool isText = attribute.Type.Class == H5DataTypeClass.String
                || (attribute.Type.Class == H5DataTypeClass.VariableLength && attribute.Type.VariableLength.BaseType.Size == 1);
            JsonArray? list = attribute.Space.Type == H5DataspaceType.Null ? null
                : isText ? Attributes.Of(attribute.Read<string[]>().Select(text => text?.TrimEnd('\0') ?? ""))
                : TypeOf(attribute.Type) is { } type ? Attributes.Of(NumberCodec.FromBytes(BytesOf(attribute, type), type)) : null;
            if (list is not null)
                all[attribute.Name] = list is [var only] ? only!.DeepClone() : list;
        }

        return all;
    }

    /// <summary>What nests becomes JSON text.</summary>
    public static Dictionary<string, object> ToAttributes(JsonObject attributes, Func<string, object> text) =>
        attributes.Where(entry => entry.Value is not null).ToDictionary(
            entry => entry.Key,
            entry => entry.Value switch
            {
                JsonValue value when value.GetValueKind() == JsonValueKind.Number => value.Numbers("", "")[0],
                JsonValue value => text(value.Text()!),
                JsonArray { Count: > 0 } list when list.All(item => item?.GetValueKind() == JsonValueKind.Number) => list.Numbers("", ""),
                _ => text(entry.Value!.ToJsonString()),
            });

    private static byte[] BytesOf(IH5Attribute attribute, SampleType type)
    {
        byte[] As<TElement>()
            where TElement : unmanaged => MemoryMarshal.AsBytes(attribute.Read<TElement[]>().AsSpan()).ToArray();

        return type.Bytes switch { 1 => As<byte>(), 2 => As<ushort>(), 4 => As<uint>(), 8 => As<ulong>(), _ => As<Pair<double>>() };
    }

    /// <summary>A complex number, under the names that h5py knows it by.</summary>
    [StructLayout(LayoutKind.Sequential)]
    internal struct Pair<TPart>
        where TPart : unmanaged
    {
#pragma warning disable CS0649, IDE1006 // PureHDF takes the names from the fields, and they are set as bytes.
        public TPart r, i;
#pragma warning restore CS0649, IDE1006
    }
}
