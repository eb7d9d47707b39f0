using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary>Forwards to <see cref="Vector512"/>. The runtime's vector types share no public interface, so each width has an adapter.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Lanes512(Vector512<double> value) : ILanes<Lanes512>
{
    private readonly Vector512<double> v = value;

    public static int Count => 8;

    public static bool IsSingle => false;

    [MethodImpl(Jit.Inline)] public static implicit operator Lanes512(double value) => new(Vector512.Create(value));
    [MethodImpl(Jit.Inline)] public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator -(Lanes512 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator /(Lanes512 a, Lanes512 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator &(Lanes512 a, Lanes512 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator |(Lanes512 a, Lanes512 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 operator ^(Lanes512 a, Lanes512 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Lanes512 Repeat(float value) => new(Vector512.Create((double)value));
    [MethodImpl(Jit.Inline)] public static Lanes512 Fma(Lanes512 a, Lanes512 b, Lanes512 c) => new(Vector512.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Sqrt(Lanes512 a) => new(Vector512.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Abs(Lanes512 a) => new(Vector512.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Min(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Less(Lanes512 a, Lanes512 b) => new(Vector512.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Equal(Lanes512 a, Lanes512 b) => new(Vector512.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 Select(Lanes512 mask, Lanes512 a, Lanes512 b) => new(Vector512.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes512 ShiftToExponent(Lanes512 a) => new(a.v << 52);
    [MethodImpl(Jit.Inline)] public static Lanes512 ShiftFromExponent(Lanes512 a) => new(a.v >>> 52);
    [MethodImpl(Jit.Inline)] public static bool Any(Lanes512 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
