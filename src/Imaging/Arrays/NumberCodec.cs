using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Tessera.Imaging.Arrays;

/// <summary>Equally spaced numbers: where they lie among stored bytes, and where among doubles.</summary>
internal readonly record struct Run(int Count, int Offset, int OffsetStep, int Index, int IndexStep)
{
    /// <summary>How many numbers of one voxel begin at each of its places. Among the doubles they lie side by side.</summary>
    public int Depth { get; init; } = 1;

    /// <summary>The bytes from one of those to the next.</summary>
    public int DepthStep { get; init; }
}

/// <summary>Converts between stored numbers and doubles.</summary>
internal abstract class NumberCodec
{
    public static NumberCodec For(SampleType type)
    {
        bool swap = type.BigEndian == BitConverter.IsLittleEndian;
        return type.Number switch
        {
            NumberType.UInt8 => new Typed<byte>(swap),
            NumberType.Int8 => new Typed<sbyte>(swap),
            NumberType.UInt16 => new Typed<ushort>(swap),
            NumberType.Int16 => new Typed<short>(swap),
            NumberType.UInt32 => new Typed<uint>(swap),
            NumberType.Int32 => new Typed<int>(swap),
            NumberType.UInt64 => new Typed<ulong>(swap),
            NumberType.Int64 => new Typed<long>(swap),
            NumberType.Float16 => new Typed<Half>(swap),
            NumberType.Float32 => new Typed<float>(swap),
            _ => new Typed<double>(swap),
        };
    }

    public static byte[] ToBytes(ReadOnlySpan<double> values, SampleType type)
    {
        var bytes = new byte[values.Length * type.NumberBytes];
        For(type).Store(new Run(values.Length, 0, type.NumberBytes, 0, 1), values, bytes);
        return bytes;
    }

    public static double[] FromBytes(ReadOnlySpan<byte> bytes, SampleType type)
    {
        var values = new double[bytes.Length / type.NumberBytes];
        For(type).Load(new Run(values.Length, 0, type.NumberBytes, 0, 1), bytes, values);
        return values;
    }

    public abstract double Load(ReadOnlySpan<byte> bytes);

    public abstract void Store(double value, Span<byte> bytes);

    public abstract void Load(Run run, ReadOnlySpan<byte> bytes, Span<double> values);

    /// <summary>
    /// Sets the values of each run to slope · x + intercept. Those follow one another, and the runs come in their
    /// order, so the values after a run's last may be overwritten.
    /// </summary>
    public abstract void Gather(
        ReadOnlySpan<Run> runs, ReadOnlySpan<byte> bytes, double slope, double intercept, Span<float> values);

    /// <summary>Stores the values of the selected voxels, or of all if the selection is empty.</summary>
    public abstract void Store(Run run, ReadOnlySpan<double> values, Span<byte> bytes, ReadOnlySpan<bool> selected = default);

    private sealed class Typed<T>(bool swap) : NumberCodec
        where T : unmanaged, INumberBase<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public override double Load(ReadOnlySpan<byte> bytes) => double.CreateSaturating(InOrder(MemoryMarshal.Read<T>(bytes)));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public override void Store(double value, Span<byte> bytes) => MemoryMarshal.Write(bytes, InOrder(T.CreateSaturating(value)));

        // The loops over voxels are optimised at once: a small image is through before tiered compilation would get to them.
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Load(Run run, ReadOnlySpan<byte> bytes, Span<double> values)
        {
            if (swap)
            {
                for (int i = 0; i < run.Count; i++)
                    for (int k = 0; k < run.Depth; k++)
                        values[run.Index + i * run.IndexStep + k] = Load(bytes[(run.Offset + i * run.OffsetStep + k * run.DepthStep)..]);
                return;
            }

            CheckBounds(run, bytes.Length, values.Length);
            (nint depth, nint depthStep, nint offsetStep, nint indexStep) = (run.Depth, run.DepthStep, run.OffsetStep, run.IndexStep);
            ref byte stored = ref MemoryMarshal.GetReference(bytes);
            ref double loaded = ref MemoryMarshal.GetReference(values);
            for (nint left = run.Count, offset = run.Offset, index = run.Index; left > 0; left--, offset += offsetStep, index += indexStep)
            {
                for (nint k = index, place = offset; k < index + depth; k++, place += depthStep)
                    Unsafe.Add(ref loaded, k) = double.CreateSaturating(Unsafe.ReadUnaligned<T>(ref Unsafe.Add(ref stored, place)));
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Gather(
            ReadOnlySpan<Run> runs, ReadOnlySpan<byte> bytes, double slope, double intercept, Span<float> values)
        {
            int size = Unsafe.SizeOf<T>(), lanes = 2 * Vector256<float>.Count;
            bool takesVectors =
                !swap && (typeof(T) == typeof(short) || typeof(T) == typeof(ushort) || typeof(T) == typeof(float));

            // The product of two floats is exact in double precision, so it is rounded only once either way.
            bool isExact = intercept == 0 && (float)slope == slope;
            foreach (ref readonly Run run in runs)
            {
                (int offset, int index, int end, int step) =
                    (run.Offset, run.Index, run.Index + run.Count, run.OffsetStep);
                for (; takesVectors && step == size && index < end
                    && index + lanes <= values.Length && offset + lanes * size <= bytes.Length;
                    index += lanes, offset += lanes * size)
                {
                    (Vector256<float> lower, Vector256<float> upper) = LoadFloats(in bytes[offset]);
                    (lower, upper) = isExact
                        ? (lower * (float)slope, upper * (float)slope)
                        : (Scale(lower, slope, intercept), Scale(upper, slope, intercept));
                    lower.StoreUnsafe(ref values[index]);
                    upper.StoreUnsafe(ref values[index], (nuint)Vector256<float>.Count);
                }

                for (; index < end; index++, offset += step)
                    values[index] = (float)(slope * Load(bytes.Slice(offset, size)) + intercept);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Store(Run run, ReadOnlySpan<double> values, Span<byte> bytes, ReadOnlySpan<bool> selected = default)
        {
            CheckBounds(run, bytes.Length, values.Length);

            // A run along the grid steps from voxel to voxel, so one division serves all its places.
            int perVoxel = selected.IsEmpty ? 1 : values.Length / selected.Length;
            (int voxel, (int voxelStep, int rest)) = (run.Index / perVoxel, Math.DivRem(run.IndexStep, perVoxel));
            ref byte stored = ref MemoryMarshal.GetReference(bytes);
            for (int i = 0; i < run.Count; i++, voxel += voxelStep)
            {
                (int index, nint offset) = (run.Index + i * run.IndexStep, run.Offset + i * run.OffsetStep);
                if (!selected.IsEmpty && !selected[rest == 0 ? voxel : index / perVoxel])
                    continue;
                for (int k = 0; k < run.Depth; k++, offset += run.DepthStep)
                {
                    T number = InOrder(T.CreateSaturating(values[index + k]));
                    Unsafe.WriteUnaligned(ref Unsafe.Add(ref stored, offset), number);
                }
            }
        }

        /// <summary>Sixteen numbers of one of the types that floats hold exactly.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static (Vector256<float>, Vector256<float>) LoadFloats(ref readonly byte first)
        {
            Vector256<byte> stored = Vector256.LoadUnsafe(in first);
            if (typeof(T) == typeof(float))
                return (stored.AsSingle(), Vector256.LoadUnsafe(in first, (nuint)Vector256<byte>.Count).AsSingle());
            return typeof(T) == typeof(short)
                ? (Vector256.ConvertToSingle(Vector256.WidenLower(stored.AsInt16())),
                    Vector256.ConvertToSingle(Vector256.WidenUpper(stored.AsInt16())))
                : (Vector256.ConvertToSingle(Vector256.WidenLower(stored.AsUInt16()).AsInt32()),
                    Vector256.ConvertToSingle(Vector256.WidenUpper(stored.AsUInt16()).AsInt32()));
        }

        /// <summary>In double precision, so that it gives the same bits as for a single number.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Vector256<float> Scale(Vector256<float> x, double slope, double intercept) => Vector256.Narrow(
            Vector256.WidenLower(x) * slope + Vector256.Create(intercept),
            Vector256.WidenUpper(x) * slope + Vector256.Create(intercept));

        /// <summary>Once for the whole run, whose ends are its extremes.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void CheckBounds(Run run, int bytes, int values)
        {
            (long lastOffset, long lastIndex) = (run.Offset + (run.Count - 1L) * run.OffsetStep, run.Index + (run.Count - 1L) * run.IndexStep);
            bool fits = Math.Min(run.Offset, lastOffset) >= 0 && Math.Min(run.Index, lastIndex) >= 0 && run.DepthStep >= 0
                && Math.Max(run.Offset, lastOffset) + (run.Depth - 1L) * run.DepthStep + Unsafe.SizeOf<T>() <= bytes
                && Math.Max(run.Index, lastIndex) + run.Depth <= values;
            if (run.Count > 0 && !fits)
                throw new ArgumentOutOfRangeException(nameof(run), "It reaches beyond its bytes or its values.");
        }

        private static T Reversed(T number)
        {
            MemoryMarshal.AsBytes(new Span<T>(ref number)).Reverse();
            return number;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private T InOrder(T number) => swap ? Reversed(number) : number;
    }
}
