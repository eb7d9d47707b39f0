using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Tessera.Solvers.Lanes;

/// <summary>Forwards to <see cref="Vector256"/>. The runtime's vector types share no public interface, so each width has an adapter.</summary>
[method: MethodImpl(Jit.Inline)]
internal readonly struct Lanes256(Vector256<double> value) : ILanes<Lanes256>
{
    private readonly Vector256<double> v = value;

    public static int Count => 4;

    public static bool IsSingle => false;

    [MethodImpl(Jit.Inline)] public static implicit operator Lanes256(double value) => new(Vector256.Create(value));
    [MethodImpl(Jit.Inline)] public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a.v + b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a.v - b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator -(Lanes256 a) => new(-a.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a.v * b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator /(Lanes256 a, Lanes256 b) => new(a.v / b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator &(Lanes256 a, Lanes256 b) => new(a.v & b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator |(Lanes256 a, Lanes256 b) => new(a.v | b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 operator ^(Lanes256 a, Lanes256 b) => new(a.v ^ b.v);
    [MethodImpl(Jit.Inline)] public static Lanes256 Repeat(float value) => new(Vector256.Create((double)value));
    [MethodImpl(Jit.Inline)] public static Lanes256 Fma(Lanes256 a, Lanes256 b, Lanes256 c) => new(Vector256.FusedMultiplyAdd(a.v, b.v, c.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Sqrt(Lanes256 a) => new(Vector256.Sqrt(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Abs(Lanes256 a) => new(Vector256.Abs(a.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Min(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Less(Lanes256 a, Lanes256 b) => new(Vector256.LessThan(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Equal(Lanes256 a, Lanes256 b) => new(Vector256.Equals(a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 Select(Lanes256 mask, Lanes256 a, Lanes256 b) => new(Vector256.ConditionalSelect(mask.v, a.v, b.v));
    [MethodImpl(Jit.Inline)] public static Lanes256 ShiftToExponent(Lanes256 a) => new(a.v << 52);
    [MethodImpl(Jit.Inline)] public static Lanes256 ShiftFromExponent(Lanes256 a) => new(a.v >>> 52);
    [MethodImpl(Jit.Inline)] public static bool Any(Lanes256 mask) => mask.v.ExtractMostSignificantBits() != 0;
}
