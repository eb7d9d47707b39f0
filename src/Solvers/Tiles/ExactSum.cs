using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>Adds up to 2³⁰ doubles without rounding, in fixed point, so that neither their order nor their grouping matters.</summary>
internal sealed class ExactSum
{
    // Bin k counts units of 2^(8k − 1075). A double is split over two bins that lie 32 bits apart.
    private readonly long[] bins = new long[256 + 4];
    private bool finite = true;

    /// <summary>Adds the values whose slot is counted.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Add(ReadOnlySpan<double> values, ReadOnlySpan<int> slots, ReadOnlySpan<bool> counted)
    {
        long[] sums = bins;
        for (int i = 0; i < values.Length; i++)
        {
            if (!counted[slots[i]])
                continue;
            long bits = BitConverter.DoubleToInt64Bits(values[i]), sign = bits >> 63;
            int exponent = (int)(bits >> 52) & 0x7FF;
            if (exponent == 0x7FF)
                finite = false;
            long mantissa = exponent == 0 ? bits << 12 >>> 11 : bits << 12 >>> 12 | 1L << 52;
            long scaled = (mantissa << (exponent & 7) ^ sign) - sign;
            sums[exponent >> 3] += scaled & uint.MaxValue;
            sums[(exponent >> 3) + 4] += scaled >> 32;
        }
    }

    /// <summary>Returns the sum and starts again from zero.</summary>
    public ExactNumber Take()
    {
        BigInteger units = 0;
        for (int bin = 0; bin < bins.Length; bin++)
        {
            if (bins[bin] != 0)
                units += (BigInteger)bins[bin] << 8 * bin;
        }
        var sum = new ExactNumber(units, finite);
        Array.Clear(bins);
        finite = true;
        return sum;
    }
}

/// <summary>A multiple of 2⁻¹⁰⁷⁵, or the mark that something not finite was added.</summary>
internal readonly record struct ExactNumber(BigInteger Units, bool IsFinite)
{
    public static ExactNumber Zero => new(0, true);

    public static ExactNumber operator +(ExactNumber a, ExactNumber b) => new(a.Units + b.Units, a.IsFinite && b.IsFinite);

    public double ToDouble()
    {
        int dropped = (int)Math.Max(0, Units.GetBitLength() - 62);
        return IsFinite ? Math.ScaleB((long)(Units >> dropped), dropped - 1075) : double.NaN;
    }
}
