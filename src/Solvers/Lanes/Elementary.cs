using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

/// <summary>
/// Elementary functions on whole blocks, in place, within a few units in the last place. The runtime's vector versions
/// switch to scalar code when one lane is out of range, which would let a voxel's result depend on its neighbours in the vector.
/// </summary>
internal static class Elementary
{
    /// <summary>Added to a divisor that may be zero when the dividend is zero with it.</summary>
    public const double Tiny = 1e-300;

    public const double Sqrt2 = 1.4142135623730951;

    private const double TwoTo52 = 4503599627370496;
    private const double ExponentBias = 1023;

    // ln 2 as the nearest double and what that leaves over.
    private const double Ln2 = 0.6931471805599453, Ln2Rest = 2.3190468138462996e-17;

    private static ReadOnlySpan<double> InverseFactorials =>
    [
        1, 1, 1 / 2.0, 1 / 6.0, 1 / 24.0, 1 / 120.0, 1 / 720.0, 1 / 5040.0, 1 / 40320.0, 1 / 362880.0, 1 / 3628800.0, 1 / 39916800.0,
        1 / 479001600.0, 1 / 6227020800.0, 1 / 87178291200.0, 1 / 1307674368000.0, 1 / 20922789888000.0, 1 / 355687428096000.0,
        1 / 6402373705728000.0, 1 / 121645100408832000.0, 1 / 2432902008176640000.0, 1 / 51090942171709440000.0,
    ];

    /// <summary>eˣ = 2ᵏ·eʳ with |r| ≤ ln 2 / 2, by Taylor's series. Arguments are clamped to ±700.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Exp<T>(Block<T> values) where T : unmanaged, ILanes<T>
    {
        // Adding this rounds to an integer, and leaves k + bias in the lowest bits.
        const double rounder = 1.5 * TwoTo52 + ExponentBias;
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T x = T.Min(700, T.Max(-700, values[i]));
            T shifted = T.Fma(x, 1 / Ln2, rounder);
            T k = shifted - rounder;
            T r = T.Fma(k, -Ln2Rest, T.Fma(k, -Ln2, x));
            T r2 = r * r;
            T even = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(1.0 / 479001600, r2, 1.0 / 3628800), r2, 1.0 / 40320), r2, 1.0 / 720), r2, 1.0 / 24), r2, 0.5);
            T odd = T.Fma(T.Fma(T.Fma(T.Fma(1.0 / 39916800, r2, 1.0 / 362880), r2, 1.0 / 5040), r2, 1.0 / 120), r2, 1.0 / 6);
            T scale = T.ShiftToExponent(shifted);
            values[i] = T.Fma(T.Fma(T.Fma(odd, r, even), r2, r), scale, scale);
        }
    }

    /// <summary>ln x = k·ln 2 + 2·artanh((m − 1)/(m + 1)) with x = 2ᵏ·m and m within √2 of 1. For 1e-300 ≤ x ≤ 1e300.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Log<T>(Block<T> values) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T x = values[i];
            T k = (T.ShiftFromExponent(x * Sqrt2) | TwoTo52) - (TwoTo52 + ExponentBias);
            T m = x * T.ShiftToExponent(TwoTo52 + ExponentBias - k);
            T s = (m - 1) / (m + 1);
            T s2 = s * s, s4 = s2 * s2;
            T even = T.Fma(T.Fma(T.Fma(T.Fma(2.0 / 19, s4, 2.0 / 15), s4, 2.0 / 11), s4, 2.0 / 7), s4, 2.0 / 3);
            T odd = T.Fma(T.Fma(T.Fma(2.0 / 17, s4, 2.0 / 13), s4, 2.0 / 9), s4, 2.0 / 5);
            values[i] = T.Fma(s, T.Fma(T.Fma(odd, s2, even), s2, 2), k * Ln2);
        }
    }

    /// <summary>Replaces the angles by their sines. From the half angle, which needs no choice of quadrant; the error is absolute.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void SinCos<T>(Block<T> values, Block<T> cosines) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T half = Wrap(values[i]) * 0.5, square = -(half * half), sin = 0, cos = 0;
            for (int power = InverseFactorials.Length - 2; power >= 0; power -= 2)
            {
                sin = T.Fma(sin, square, InverseFactorials[power + 1]);
                cos = T.Fma(cos, square, InverseFactorials[power]);
            }
            sin *= half;
            values[i] = 2 * sin * cos;
            cosines[i] = T.Fma(-2 * sin, sin, 1);
        }
    }

    /// <summary>Replaces each y ≥ 0 by atan2(y, x), in [0, π]. The angle is halved three times, and then Taylor's series is short.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Atan2<T>(Block<T> values, Block<T> abscissas) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T y = values[i], x = T.Abs(abscissas[i]);
            for (int halving = 0; halving < 3; halving++)
                x += T.Sqrt(T.Fma(x, x, y * y));
            T t = y / x, t2 = t * t, t4 = t2 * t2;
            T even = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(8.0 / 21, t4, 8.0 / 17), t4, 8.0 / 13), t4, 8.0 / 9), t4, 8.0 / 5), t4, 8);
            T odd = T.Fma(T.Fma(T.Fma(T.Fma(8.0 / 19, t4, 8.0 / 15), t4, 8.0 / 11), t4, 8.0 / 7), t4, 8.0 / 3);
            T angle = t * T.Fma(odd, -t2, even);
            values[i] = T.Select(T.Less(abscissas[i], 0), Math.PI - angle, angle);
        }
    }

    /// <summary>The same angle in [−π, π]. One that is there already, ±π included, stays exactly as it is.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Wrap<T>(T angle) where T : unmanaged, ILanes<T> =>
        T.Fma(angle * (1 / Math.Tau) + 1.5 * TwoTo52 - 1.5 * TwoTo52, -Math.Tau, angle);

    /// <summary>Replaces each x ≥ 0 by xᵖ. Zero counts as <see cref="Tiny"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Power<T>(Block<T> values, double exponent) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
            values[i] += Tiny;
        Log(values);
        values.Scale(exponent);
        Exp(values);
    }

    /// <summary>The value, negated in the lanes where <paramref name="sign"/> is negative.</summary>
    [MethodImpl(Jit.Inline)]
    public static T TimesSign<T>(T value, T sign) where T : unmanaged, ILanes<T> => value ^ (sign & -0.0);
}
