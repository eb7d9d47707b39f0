using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tessera.Imaging.Arrays;

/// <summary>Equally spaced numbers: where they lie among stored bytes, and where among doubles.</summary>
internal readonly record struct Run(int Count, int Offset, int OffsetStep, int Index, int IndexStep);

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

    public abstract double Load(ReadOnlySpan<byte> bytes);

    public abstract void Store(double value, Span<byte> bytes);

    public abstract void Load(Run run, ReadOnlySpan<byte> bytes, Span<double> values);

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
            for (int i = 0; i < run.Count; i++)
                values[run.Index + i * run.IndexStep] = Load(bytes[(run.Offset + i * run.OffsetStep)..]);
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Store(Run run, ReadOnlySpan<double> values, Span<byte> bytes, ReadOnlySpan<bool> selected = default)
        {
            int perVoxel = selected.IsEmpty ? 0 : values.Length / selected.Length;
            for (int i = 0; i < run.Count; i++)
            {
                int index = run.Index + i * run.IndexStep;
                if (selected.IsEmpty || selected[index / perVoxel])
                    Store(values[index], bytes[(run.Offset + i * run.OffsetStep)..]);
            }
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
