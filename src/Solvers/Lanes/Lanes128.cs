using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary>Forwards to <see cref="Vector128"/>. The runtime's vector types share no public interface, so each width has an adapter.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Lanes128(Vector128<double> value) : ILanes<Lanes128>
{
    private readonly Vector128<double> v = value;

    public static int Count => 2;

    public static bool IsSingle => false;

    [MethodImpl(Jit.Inline)] public static implicit operator Lanes128(double value) => new(Vector128.Create(value));
    [MethodImpl(Jit.Inline)] public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator -(Lanes128 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator /(Lanes128 a, Lanes128 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator &(Lanes128 a, Lanes128 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator |(Lanes128 a, Lanes128 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 operator ^(Lanes128 a, Lanes128 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Lanes128 Repeat(float value) => new(Vector128.Create((double)value));
    [MethodImpl(Jit.Inline)] public static Lanes128 Fma(Lanes128 a, Lanes128 b, Lanes128 c) => new(Vector128.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Sqrt(Lanes128 a) => new(Vector128.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Abs(Lanes128 a) => new(Vector128.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Min(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Less(Lanes128 a, Lanes128 b) => new(Vector128.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Equal(Lanes128 a, Lanes128 b) => new(Vector128.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 Select(Lanes128 mask, Lanes128 a, Lanes128 b) => new(Vector128.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes128 ShiftToExponent(Lanes128 a) => new(a.v << 52);
    [MethodImpl(Jit.Inline)] public static Lanes128 ShiftFromExponent(Lanes128 a) => new(a.v >>> 52);
    [MethodImpl(Jit.Inline)] public static bool Any(Lanes128 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
