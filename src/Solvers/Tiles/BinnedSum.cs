namespace Tessera.Solvers.Tiles;

/// <summary>
/// A sum that is the same in any order and grouping, in little room. Numbers are cut into digits at fixed multiples of 32 bits,
/// each place is summed without carries, and the three highest places are kept: Demmel and Nguyen, "Parallel reproducible summation".
/// </summary>
internal readonly record struct BinnedSum(long Top, long First, long Second, long Third)
{
    private const int DigitBits = 32, Bias = 1088;
    private const double Base = 1L << DigitBits;

    public double Value => Math.ScaleB(First + (Second + Third / Base) / Base, (int)Top * DigitBits - Bias);

    public static BinnedSum Of(double value)
    {
        if (value == 0)
            return default;
        int top = (Math.ILogB(value) + Bias) / DigitBits;
        double first = Math.ScaleB(value, Bias - top * DigitBits), second = (first - (long)first) * Base;
        return new(top, (long)first, (long)second, (long)((second - (long)second) * Base));
    }

    public static BinnedSum operator +(BinnedSum a, BinnedSum b) => (a.Top - b.Top) switch
    {
        < 0 => b + a,
        0 => new(a.Top, a.First + b.First, a.Second + b.Second, a.Third + b.Third),
        1 => new(a.Top, a.First, a.Second + b.First, a.Third + b.Second),
        2 => a with { Third = a.Third + b.First },
        _ => a,
    };
}
