using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>Copies some slots of a field to or from a buffer in which they lie side by side, plane by plane.</summary>
internal static unsafe class Packing<TNumber> where TNumber : unmanaged
{
    private const int RunLength = TileGrid.RunLength;

    /// <summary>
    /// Each slot of a face across the rows lies in a cache line of its own, so they are fetched ahead.
    /// </summary>
    private const int SlotsAhead = 12;

    [MethodImpl(Jit.Kernel)]
    public static void Copy(
        TNumber* planes, nint stride, int rows, ReadOnlySpan<int> slots, TNumber* packed, bool exports)
    {
        fixed (int* first = slots)
        {
            if (exports)
                Copy(planes, planes + rows * stride, stride, first, slots.Length, packed, exports: true);
            else
                Copy(planes, planes + rows * stride, stride, first, slots.Length, packed, exports: false);
        }
    }

    /// <summary>It is inlined for each direction, so that the loops do not test which one it is.</summary>
    [MethodImpl(Jit.Inline)]
    private static void Copy(
        TNumber* planes, TNumber* end, nint stride, int* slots, nint count, TNumber* packed, bool exports)
    {
        for (nint i = 0; i < count;)
        {
            (nint slot, bool isRun) = (slots[i], i + RunLength <= count && IsRun(slots + i));
            nint ahead = slots[Math.Min(count - 1, i + (isRun ? SlotsAhead * RunLength : SlotsAhead))] - slot;
            TNumber* plane = planes + slot, place = packed + i;
            if (isRun)
            {
                for (; plane < end; plane += stride, place += count)
                    Move(plane, ahead, place, RunLength, exports);
            }
            else
            {
                for (; plane < end; plane += stride, place += count)
                    Move(plane, ahead, place, 1, exports);
            }

            i += isRun ? RunLength : 1;
        }
    }

    [MethodImpl(Jit.Inline)]
    private static bool IsRun(int* slots) =>
        slots[RunLength - 1] == slots[0] + RunLength - 1
            && Vector256.Load(slots) == Vector256.CreateSequence(*slots, 1);

    [MethodImpl(Jit.Inline)]
    private static void Move(TNumber* plane, nint ahead, TNumber* place, int count, bool exports)
    {
        Transfer<TNumber>.Prefetch(plane + ahead);
        Unsafe.CopyBlockUnaligned(exports ? place : plane, exports ? plane : place, (uint)(count * sizeof(TNumber)));
    }
}
