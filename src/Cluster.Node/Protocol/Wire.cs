using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Tessera.Solvers.Grids;

namespace Tessera.Node.Protocol;

/// <summary>Plain values and arrays of them, as they lie in memory. .NET's 64-bit platforms with SIMD are all little-endian.</summary>
internal static class Wire
{
    public static void WriteValue<T>(this BinaryWriter writer, T value) where T : unmanaged =>
        writer.BaseStream.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    public static T ReadValue<T>(this BinaryReader reader) where T : unmanaged
    {
        T value = default;
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(new Span<T>(ref value)));
        return value;
    }

    public static void WriteArray<T>(this BinaryWriter writer, ReadOnlySpan<T> values) where T : unmanaged
    {
        writer.Write(values.Length);
        writer.BaseStream.Write(MemoryMarshal.AsBytes(values));
    }

    public static T[] ReadArray<T>(this BinaryReader reader) where T : unmanaged
    {
        T[] values = GC.AllocateUninitializedArray<T>(reader.ReadInt32());
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }

    /// <summary>Null takes no serializer, which is slow to set up.</summary>
    public static void WriteJson<T>(this BinaryWriter writer, T? value, Func<JsonTypeInfo<T>> type) where T : class =>
        writer.Write(value is null ? "" : JsonSerializer.Serialize(value, type()));

    public static T? ReadJson<T>(this BinaryReader reader, Func<JsonTypeInfo<T>> type) where T : class =>
        reader.ReadString() is { Length: > 0 } json ? JsonSerializer.Deserialize(json, type()) : null;

    public static void WritePatch(this BinaryWriter writer, Patch patch)
    {
        writer.WriteValue(patch.Box);
        writer.WriteArray<VoxelKind>(patch.Kinds);
        writer.WriteArray<double>(patch.Points);
        writer.WriteArray<double>(patch.Weights);
        writer.WriteArray<double>(patch.Signals);
        writer.WriteArray<bool>(patch.Unmoved);
    }

    public static Patch ReadPatch(this BinaryReader reader) =>
        new(reader.ReadValue<Box>(), reader.ReadArray<VoxelKind>(), reader.ReadArray<double>())
        {
            Weights = reader.ReadArray<double>(),
            Signals = reader.ReadArray<double>(),
            Unmoved = reader.ReadArray<bool>(),
        };
}
