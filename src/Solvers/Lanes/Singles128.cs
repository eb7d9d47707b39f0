using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary><see cref="Lanes128"/> in single precision.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Singles128(Vector128<float> value) : ILanes<Singles128>
{
    private readonly Vector128<float> v = value;

    public static int Count => 4;

    public static bool IsSingle => true;

    [MethodImpl(Jit.Inline)] public static implicit operator Singles128(double value) => new(Vector128.Create((float)value));
    [MethodImpl(Jit.Inline)] public static Singles128 operator +(Singles128 a, Singles128 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator -(Singles128 a, Singles128 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator -(Singles128 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator *(Singles128 a, Singles128 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator /(Singles128 a, Singles128 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator &(Singles128 a, Singles128 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator |(Singles128 a, Singles128 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 operator ^(Singles128 a, Singles128 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Singles128 Repeat(float value) => new(Vector128.Create(value));
    [MethodImpl(Jit.Inline)] public static Singles128 Fma(Singles128 a, Singles128 b, Singles128 c) => new(Vector128.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Sqrt(Singles128 a) => new(Vector128.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Abs(Singles128 a) => new(Vector128.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Min(Singles128 a, Singles128 b) => new(Vector128.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Max(Singles128 a, Singles128 b) => new(Vector128.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Less(Singles128 a, Singles128 b) => new(Vector128.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Equal(Singles128 a, Singles128 b) => new(Vector128.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles128 Select(Singles128 mask, Singles128 a, Singles128 b) => new(Vector128.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles128 ShiftToExponent(Singles128 a) => new(a.v << 23);
    [MethodImpl(Jit.Inline)] public static Singles128 ShiftFromExponent(Singles128 a) => new(a.v >>> 23);
    [MethodImpl(Jit.Inline)] public static bool Any(Singles128 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
