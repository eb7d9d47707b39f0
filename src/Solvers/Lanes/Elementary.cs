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

    private const double TwoTo52 = 4503599627370496;
    private const double ExponentBias = 1023;

    // ln 2 as the nearest double and what that leaves over.
    private const double Ln2 = 0.6931471805599453, Ln2Rest = 2.3190468138462996e-17;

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
            T k = (T.ShiftFromExponent(x * 1.4142135623730951) | TwoTo52) - (TwoTo52 + ExponentBias);
            T m = x * T.ShiftToExponent(TwoTo52 + ExponentBias - k);
            T s = (m - 1) / (m + 1);
            T s2 = s * s, s4 = s2 * s2;
            T even = T.Fma(T.Fma(T.Fma(T.Fma(2.0 / 19, s4, 2.0 / 15), s4, 2.0 / 11), s4, 2.0 / 7), s4, 2.0 / 3);
            T odd = T.Fma(T.Fma(T.Fma(2.0 / 17, s4, 2.0 / 13), s4, 2.0 / 9), s4, 2.0 / 5);
            values[i] = T.Fma(s, T.Fma(T.Fma(odd, s2, even), s2, 2), k * Ln2);
        }
    }

    /// <summary>The value, negated in the lanes where <paramref name="sign"/> is negative.</summary>
    [MethodImpl(Jit.Inline)]
    public static T TimesSign<T>(T value, T sign) where T : unmanaged, ILanes<T> => value ^ (sign & -0.0);
}
