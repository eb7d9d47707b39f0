using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Arrays;

/// <summary>Floats in the wrong byte order get random exponents, so about half are absurdly large or small.</summary>
internal static class ByteOrder
{
    private const int Places = 16, NumbersEach = 256, FewestAbsurd = 6;

    /// <summary>Refuses floats that make sense only the other way round.</summary>
    public static void Check(string path, ByteStore content, StridedLayout layout, string wayOut)
    {
        SampleType stated = layout.Info.Type;
        if (stated.Number is not (NumberType.Float32 or NumberType.Float64))
            return;
        (int size, long total) = (stated.NumberBytes, (layout.Length - layout.Offset) / stated.NumberBytes);
        int count = (int)Math.Min(NumbersEach, total);
        List<byte> sample = [];
        for (int place = 0; place < Places; place++)
            sample.AddRange(content.Fetch(layout.Offset + (total - count) / (Places - 1) * place * size, new byte[count * size]));

        // Each value counts once, so that a marker such as 1e30 decides nothing.
        (int Absurd, int All) Tally(SampleType type)
        {
            HashSet<double> distinct = [.. NumberCodec.FromBytes(sample.ToArray(), type)];
            return (distinct.Count(value => Math.Abs(value) is > 1e20 or (> 0 and < 1e-20)), distinct.Count);
        }

        (int absurd, int all) = Tally(stated);
        if (absurd >= Math.Clamp(all / 2, 2, FewestAbsurd) && 8 * absurd > all && 20 * Tally(stated with { BigEndian = !stated.BigEndian }).Absurd < absurd)
        {
            throw new InputException(
                $"{path} seems to have another byte order than it states: "
                    + $"its numbers make sense only as {(stated.BigEndian ? "little" : "big")}-endian.\n{wayOut}");
        }
    }
}
