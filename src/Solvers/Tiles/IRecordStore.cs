using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>Holds a tile that is spilled or moved. Records are taken in the order in which they were put.</summary>
internal interface IRecordStore
{
    /// <summary>The length in bytes of the record that is taken next.</summary>
    int NextLength { get; }

    void Put(ReadOnlySpan<byte> record);

    void Take(Span<byte> record);
}

internal static class RecordStores
{
    public static void PutAll<T>(this IRecordStore records, ReadOnlySpan<T> values) where T : unmanaged =>
        records.Put(MemoryMarshal.AsBytes(values));

    public static T[] TakeAll<T>(this IRecordStore records) where T : unmanaged
    {
        T[] values = GC.AllocateUninitializedArray<T>(records.NextLength / Unsafe.SizeOf<T>());
        records.Take(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
