using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary><see cref="Lanes512"/> in single precision.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Singles512(Vector512<float> value) : ILanes<Singles512>
{
    private readonly Vector512<float> v = value;

    public static int Count => 16;

    public static bool IsSingle => true;

    [MethodImpl(Jit.Inline)] public static implicit operator Singles512(double value) => new(Vector512.Create((float)value));
    [MethodImpl(Jit.Inline)] public static Singles512 operator +(Singles512 a, Singles512 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator -(Singles512 a, Singles512 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator -(Singles512 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator *(Singles512 a, Singles512 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator /(Singles512 a, Singles512 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator &(Singles512 a, Singles512 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator |(Singles512 a, Singles512 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 operator ^(Singles512 a, Singles512 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Singles512 Repeat(float value) => new(Vector512.Create(value));
    [MethodImpl(Jit.Inline)] public static Singles512 Fma(Singles512 a, Singles512 b, Singles512 c) => new(Vector512.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Sqrt(Singles512 a) => new(Vector512.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Abs(Singles512 a) => new(Vector512.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Min(Singles512 a, Singles512 b) => new(Vector512.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Max(Singles512 a, Singles512 b) => new(Vector512.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Less(Singles512 a, Singles512 b) => new(Vector512.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Equal(Singles512 a, Singles512 b) => new(Vector512.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles512 Select(Singles512 mask, Singles512 a, Singles512 b) => new(Vector512.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Singles512 ShiftToExponent(Singles512 a) => new(a.v << 23);
    [MethodImpl(Jit.Inline)] public static Singles512 ShiftFromExponent(Singles512 a) => new(a.v >>> 23);
    [MethodImpl(Jit.Inline)] public static bool Any(Singles512 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
