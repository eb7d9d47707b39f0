using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

/// <summary>
/// Elementary functions on whole blocks, in place, within a few units in the last place. The runtime's vector versions
/// switch to scalar code when one lane is out of range, which would let a voxel's result depend on its neighbours in the vector.
/// </summary>
internal static class Elementary
{
    /// <summary><see cref="Limits{T}.Tiny"/> in double precision.</summary>
    public const double Tiny = 1e-300;

    public const double Sqrt2 = 1.4142135623730951;

    // ln 2 as the nearest double, and what that and the nearest float leave over.
    public const double Ln2 = 0.6931471805599453;
    private const double Ln2Rest = 2.3190468138462996e-17, Ln2SingleRest = Ln2 - (float)Ln2;

    /// <summary>Arguments are clamped to ±700, or ±85 for floats.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Exp<T>(Block<T> values) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
            values[i] = Exp(T.Min(T.IsSingle ? 85 : 700, T.Max(T.IsSingle ? -85 : -700, values[i])));
    }

    /// <summary>eˣ = 2ᵏ·eʳ with |r| ≤ ln 2 / 2, by Taylor's series. The result must be a normal number.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Exp<T>(T x) where T : unmanaged, ILanes<T>
    {
        T k = Round(x, 1 / Ln2);
        T r = T.Fma(k, T.IsSingle ? -Ln2SingleRest : -Ln2Rest, T.Fma(k, -Ln2, x)), r2 = r * r;
        T even = T.IsSingle
            ? 1.0 / 720
            : T.Fma(T.Fma(T.Fma(1.0 / 479001600, r2, 1.0 / 3628800), r2, 1.0 / 40320), r2, 1.0 / 720);
        T odd = T.IsSingle ? 1.0 / 5040 : T.Fma(T.Fma(1.0 / 39916800, r2, 1.0 / 362880), r2, 1.0 / 5040);
        even = T.Fma(T.Fma(even, r2, 1.0 / 24), r2, 0.5);
        odd = T.Fma(T.Fma(odd, r2, 1.0 / 120), r2, 1.0 / 6);
        T scale = PowerOfTwo(k);
        return T.Fma(T.Fma(T.Fma(odd, r, even), r2, r), scale, scale);
    }

    [MethodImpl(Jit.Kernel)]
    public static void Log<T>(Block<T> values) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
            values[i] = Log(values[i]);
    }

    /// <summary>
    /// ln x = k·ln 2 + 2·artanh((m − 1)/(m + 1)) with x = 2ᵏ·m and m within √2 of 1. For x and 1/x above <see cref="Limits{T}.Tiny"/>.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static T Log<T>(T x) where T : unmanaged, ILanes<T>
    {
        T k = Exponent(x * Sqrt2), m = x * T.ShiftToExponent(Limits<T>.WholeAndBias - k);
        T s = (m - 1) / (m + 1);
        T s2 = s * s, s4 = s2 * s2;
        T even = T.Fma(T.IsSingle ? 2.0 / 7 : T.Fma(T.Fma(T.Fma(2.0 / 19, s4, 2.0 / 15), s4, 2.0 / 11), s4, 2.0 / 7), s4, 2.0 / 3);
        T odd = T.Fma(T.IsSingle ? 2.0 / 9 : T.Fma(T.Fma(2.0 / 17, s4, 2.0 / 13), s4, 2.0 / 9), s4, 2.0 / 5);
        return T.Fma(s, T.Fma(T.Fma(odd, s2, even), s2, 2), k * Ln2);
    }

    /// <summary>⌊log₂ x⌋ for a positive x.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Exponent<T>(T x) where T : unmanaged, ILanes<T> =>
        (T.ShiftFromExponent(x) | Limits<T>.Whole) - Limits<T>.WholeAndBias;

    /// <summary>2ᵏ for a whole number k.</summary>
    [MethodImpl(Jit.Inline)]
    public static T PowerOfTwo<T>(T k) where T : unmanaged, ILanes<T> => T.ShiftToExponent(k + Limits<T>.WholeAndBias);

    /// <summary>The whole number nearest to x·factor. Halves go to the even one.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Round<T>(T x, T factor) where T : unmanaged, ILanes<T> =>
        x * factor + 1.5 * Limits<T>.Whole - 1.5 * Limits<T>.Whole;

    /// <summary>Replaces the angles by their sines. From the half angle, which needs no choice of quadrant; the error is absolute.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void SinCos<T>(Block<T> values, Block<T> cosines) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T half = Wrap(values[i]) * 0.5, x = -(half * half);

            // Taylor's series. Floats need only the terms up to the 13th power.
            T sin = T.IsSingle ? 1 / 6227020800.0 : T.Fma(T.Fma(T.Fma(T.Fma(
                1 / 51090942171709440000.0, x, 1 / 121645100408832000.0), x, 1 / 355687428096000.0), x, 1 / 1307674368000.0), x, 1 / 6227020800.0);
            T cos = T.IsSingle ? 1 / 479001600.0 : T.Fma(T.Fma(T.Fma(T.Fma(
                1 / 2432902008176640000.0, x, 1 / 6402373705728000.0), x, 1 / 20922789888000.0), x, 1 / 87178291200.0), x, 1 / 479001600.0);
            sin = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(sin, x, 1 / 39916800.0), x, 1 / 362880.0), x, 1 / 5040.0), x, 1 / 120.0), x, 1 / 6.0), x, 1);
            cos = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(cos, x, 1 / 3628800.0), x, 1 / 40320.0), x, 1 / 720.0), x, 1 / 24.0), x, 0.5), x, 1);
            sin *= half;
            values[i] = 2 * sin * cos;
            cosines[i] = T.Fma(-2 * sin, sin, 1);
        }
    }

    /// <summary>sin x/x for |x| ≤ π, by Taylor's series. The error is absolute.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Sinc<T>(T x) where T : unmanaged, ILanes<T>
    {
        T y = -(x * x);
        T sum = T.IsSingle ? 1 / 355687428096000.0 : T.Fma(T.Fma(T.Fma(T.Fma(
            1 / 1.5511210043330986e25, y, 1 / 2.585201673888498e22), y, 1 / 51090942171709440000.0), y, 1 / 121645100408832000.0),
            y, 1 / 355687428096000.0);
        sum = T.Fma(T.Fma(T.Fma(T.Fma(sum, y, 1 / 1307674368000.0), y, 1 / 6227020800.0), y, 1 / 39916800.0), y, 1 / 362880.0);
        return T.Fma(T.Fma(T.Fma(T.Fma(sum, y, 1 / 5040.0), y, 1 / 120.0), y, 1 / 6.0), y, 1);
    }

    /// <summary>Replaces each y ≥ 0 by atan2(y, x), in [0, π]. The angle is halved three times, and then Taylor's series is short.</summary>
    [MethodImpl(Jit.Kernel)]
    public static unsafe void Atan2<T>(Block<T> values, Block<T> abscissas) where T : unmanaged, ILanes<T>
    {
        // One loop per halving, because each waits for a square root.
        T* xs = stackalloc T[values.Length];
        for (int i = 0, length = values.Length; i < length; i++)
            xs[i] = T.Abs(abscissas[i]);
        for (int halving = 0; halving < 3; halving++)
            for (int i = 0, length = values.Length; i < length; i++)
                xs[i] += T.Sqrt(T.Fma(xs[i], xs[i], values[i] * values[i]));
        for (int i = 0, length = values.Length; i < length; i++)
        {
            T t = values[i] / xs[i], t2 = t * t, t4 = t2 * t2;
            T even = T.IsSingle ? 8.0 / 9 : T.Fma(T.Fma(T.Fma(8.0 / 21, t4, 8.0 / 17), t4, 8.0 / 13), t4, 8.0 / 9);
            T odd = T.IsSingle ? 8.0 / 7 : T.Fma(T.Fma(T.Fma(8.0 / 19, t4, 8.0 / 15), t4, 8.0 / 11), t4, 8.0 / 7);
            (even, odd) = (T.Fma(T.Fma(even, t4, 8.0 / 5), t4, 8), T.Fma(odd, t4, 8.0 / 3));
            T angle = t * T.Fma(odd, -t2, even);
            values[i] = T.Select(T.Less(abscissas[i], 0), Math.PI - angle, angle);
        }
    }

    /// <summary>The same angle in [−π, π]. One that is there already, ±π included, stays exactly as it is.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Wrap<T>(T angle) where T : unmanaged, ILanes<T> =>
        T.Fma(Round(angle, 1 / Math.Tau), -Math.Tau, angle);

    /// <summary>Replaces each x ≥ 0 by xᵖ. Zero counts as <see cref="Limits{T}.Tiny"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Power<T>(Block<T> values, double exponent) where T : unmanaged, ILanes<T>
    {
        for (int i = 0, length = values.Length; i < length; i++)
            values[i] += Limits<T>.Tiny;
        Log(values);
        values.Scale(exponent);
        Exp(values);
    }

    /// <summary>The value, negated in the lanes where <paramref name="sign"/> is negative.</summary>
    [MethodImpl(Jit.Inline)]
    public static T TimesSign<T>(T value, T sign) where T : unmanaged, ILanes<T> => value ^ (sign & -0.0);
}
