namespace Tessera.Solvers.Lanes;

/// <summary>
/// A SIMD vector of doubles or floats, one voxel per lane. Every operation is exactly rounded and acts on each lane
/// alone, so all widths of one precision give the same bits. A mask has all bits set in the lanes where it holds.
/// </summary>
internal interface ILanes<T> where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    static abstract bool IsSingle { get; }

    static abstract implicit operator T(double value);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator -(T a);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    static abstract T operator &(T a, T b);

    static abstract T operator |(T a, T b);

    static abstract T operator ^(T a, T b);

    /// <summary>One float in every lane. The conversion from a double would first round it to a float again.</summary>
    static abstract T Repeat(float value);

    /// <summary>a·b + c, rounded once.</summary>
    static abstract T Fma(T a, T b, T c);

    static abstract T Sqrt(T a);

    static abstract T Abs(T a);

    static abstract T Min(T a, T b);

    static abstract T Max(T a, T b);

    static abstract T Less(T a, T b);

    static abstract T Equal(T a, T b);

    static abstract T Select(T mask, T whereSet, T elsewhere);

    /// <summary>Moves the lowest bits into the exponent field.</summary>
    static abstract T ShiftToExponent(T a);

    /// <summary>Moves the exponent field into the lowest bits.</summary>
    static abstract T ShiftFromExponent(T a);

    /// <summary>Whether the mask holds in any lane. Use it only to skip work that would change no lane.</summary>
    static abstract bool Any(T mask);
}
