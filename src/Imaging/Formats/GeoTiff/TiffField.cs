using System.Globalization;
using System.Text;
using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>The value of a tag, as a file stores it.</summary>
/// <param name="Type">The type of the value's elements.</param>
/// <param name="Count">The number of elements.</param>
/// <param name="Bytes">The elements, in the file's byte order.</param>
internal sealed record TiffField(TiffType Type, long Count, byte[] Bytes)
{
    private const TiffType Long8 = (TiffType)16;

    /// <summary>Text becomes UTF-8, and bytes are text already. A single double is a fraction.</summary>
    public static TiffField Of(object value, bool bigEndian)
    {
        TiffField Numbers(TiffType type, NumberType number, IEnumerable<double> all, int each = 1)
        {
            double[] numbers = [.. all];
            return new(
                type,
                numbers.Length / each,
                NumberCodec.ToBytes(numbers, new SampleType(number, BigEndian: bigEndian)));
        }

        return value switch
        {
            TiffField stored => stored,
            string text => Of(Encoding.UTF8.GetBytes(text + '\0'), bigEndian),
            byte[] text => new(TiffType.ASCII, text.Length, text),
            short[] keys => Numbers(TiffType.SHORT, NumberType.UInt16, keys.Select(key => (double)(ushort)key)),
            double[] all => Numbers(TiffType.DOUBLE, NumberType.Float64, all),
            uint[] all => Numbers(TiffType.LONG, NumberType.UInt32, all.Select(one => (double)one)),
            long[] all => Numbers(Long8, NumberType.UInt64, all.Select(one => (double)one)),
            double ratio => Numbers(TiffType.RATIONAL, NumberType.UInt32, Fraction(ratio), each: 2),
            _ => Of(new[] { (short)Convert.ToInt32(value, CultureInfo.InvariantCulture) }, bigEndian),
        };
    }

    /// <summary>The last convergent of a positive number's continued fraction that fits 32 bits.</summary>
    private static double[] Fraction(double number)
    {
        (double[] before, double[] last) = ([0, 1], [1, 0]);
        for (double rest = number; last[0] / last[1] != number; rest = 1 / (rest - Math.Floor(rest)))
        {
            double[] next = [Math.Floor(rest) * last[0] + before[0], Math.Floor(rest) * last[1] + before[1]];
            if (!(next.Max() <= uint.MaxValue))
                break;
            (before, last) = (last, next);
        }

        return last;
    }
}
