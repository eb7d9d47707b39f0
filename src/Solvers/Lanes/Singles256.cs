using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary><see cref="Lanes256"/> in single precision.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Singles256(Vector256<float> value) : ILanes<Singles256>
{
    private readonly Vector256<float> v = value;

    public static int Count => 8;

    public static bool IsSingle => true;

    [MethodImpl(Jit.Inline)] public static implicit operator Singles256(double value) => new(Vector256.Create((float)value));
    [MethodImpl(Jit.Inline)] public static Singles256 operator +(Singles256 a, Singles256 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator -(Singles256 a, Singles256 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator -(Singles256 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator *(Singles256 a, Singles256 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator /(Singles256 a, Singles256 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator &(Singles256 a, Singles256 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator |(Singles256 a, Singles256 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 operator ^(Singles256 a, Singles256 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Singles256 Repeat(float value) => new(Vector256.Create(value));
    [MethodImpl(Jit.Inline)] public static Singles256 Fma(Singles256 a, Singles256 b, Singles256 c) => new(Vector256.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Sqrt(Singles256 a) => new(Vector256.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Abs(Singles256 a) => new(Vector256.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Min(Singles256 a, Singles256 b) => new(Vector256.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Max(Singles256 a, Singles256 b) => new(Vector256.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Less(Singles256 a, Singles256 b) => new(Vector256.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Equal(Singles256 a, Singles256 b) => new(Vector256.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles256 Select(Singles256 mask, Singles256 a, Singles256 b) => new(Vector256.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles256 ShiftToExponent(Singles256 a) => new(a.v << 23);
    [MethodImpl(Jit.Inline)] public static Singles256 ShiftFromExponent(Singles256 a) => new(a.v >>> 23);
    [MethodImpl(Jit.Inline)] public static bool Any(Singles256 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
