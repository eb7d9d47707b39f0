using System.Runtime.InteropServices;

namespace Tessera.Node.Protocol;

/// <summary>
/// Writes and reads plain values as they lie in memory. All of .NET's 64-bit platforms with SIMD are little-endian.
/// Writes return the writer, so that a record lists its fields in one expression, as its reader does.
/// </summary>
internal static class Wire
{
    public static BinaryWriter Value<T>(this BinaryWriter writer, T value) where T : unmanaged
    {
        writer.BaseStream.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));
        return writer;
    }

    public static T ReadValue<T>(this BinaryReader reader) where T : unmanaged
    {
        T value = default;
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(new Span<T>(ref value)));
        return value;
    }

    public static BinaryWriter Array<T>(this BinaryWriter writer, ReadOnlySpan<T> values) where T : unmanaged
    {
        writer.Value(values.Length).BaseStream.Write(MemoryMarshal.AsBytes(values));
        return writer;
    }

    public static T[] ReadArray<T>(this BinaryReader reader) where T : unmanaged
    {
        T[] values = GC.AllocateUninitializedArray<T>(reader.ReadInt32());
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }

    public static BinaryWriter List<T>(this BinaryWriter writer, IReadOnlyList<T> items, Action<T> writeItem)
    {
        writer.Write(items.Count);
        foreach (T item in items)
            writeItem(item);
        return writer;
    }

    public static T[] ReadList<T>(this BinaryReader reader, Func<T> readItem) =>
        [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => readItem())];

    public static BinaryWriter Text(this BinaryWriter writer, string text)
    {
        writer.Write(text);
        return writer;
    }
}
