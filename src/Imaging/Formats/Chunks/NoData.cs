using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>The number that marks an element as having no data.</summary>
internal sealed class NoData(double stated, SampleType type)
{
    /// <summary>Headers state it in decimal, often with fewer or more digits than the type has.</summary>
    private readonly double marker = Rounded(stated, type);

    /// <summary>Turns marked elements into NaN. A complex number with only its real part at the marker, such as 0 + 5i, is data.</summary>
    public void Hide(Span<double> samples)
    {
        for (int i = 0; i < samples.Length; i += type.Parts)
        {
            if (samples[i] == marker && (!type.IsComplex || samples[i + 1] == 0 || samples[i + 1] == marker))
                samples.Slice(i, type.Parts).Fill(double.NaN);
        }
    }

    /// <summary>The samples as they are stored in floats: NaN becomes the marker, and what would round to the marker moves one ulp off it.</summary>
    public double[] Mark(ReadOnlySpan<double> samples)
    {
        double[] stored = samples.ToArray();
        int direction = marker > 0 ? -1 : 1;
        double beside = type.Number switch
        {
            NumberType.Float16 => (double)(direction * (float)Half.BitIncrement((Half)(direction * marker))),
            NumberType.Float32 => direction * MathF.BitIncrement((float)(direction * marker)),
            _ => direction * Math.BitIncrement(direction * marker),
        };
        for (int i = 0; i < stored.Length; i += type.Parts)
        {
            if (double.IsNaN(stored[i]))
            {
                stored.AsSpan(i, type.Parts).Clear();
                stored[i] = marker;
            }
            else if (Rounded(stored[i], type) == marker)
            {
                stored[i] = beside;
            }
        }
        return stored;
    }

    private static double Rounded(double value, SampleType type) => type.Number switch
    {
        NumberType.Float16 => (double)(Half)value,
        NumberType.Float32 => (float)value,
        _ => value,
    };
}
