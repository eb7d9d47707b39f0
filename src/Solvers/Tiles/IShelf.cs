using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>Where a tile rests outside memory. Its records are taken in the order in which they were put.</summary>
internal interface IShelf
{
    /// <summary>Of the record that is taken next, in bytes.</summary>
    int NextLength { get; }

    void Put(ReadOnlySpan<byte> record);

    void Take(Span<byte> record);
}

internal static class ShelfRecords
{
    public static void PutAll<T>(this IShelf shelf, ReadOnlySpan<T> values) where T : unmanaged =>
        shelf.Put(MemoryMarshal.AsBytes(values));

    public static T[] TakeAll<T>(this IShelf shelf) where T : unmanaged
    {
        T[] values = GC.AllocateUninitializedArray<T>(shelf.NextLength / Unsafe.SizeOf<T>());
        shelf.Take(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
