using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>What a file's stored numbers stand for.</summary>
internal sealed record Coding
{
    /// <summary>A value is Scale · stored + Offset. There is one for all bands, or one for each, or none.</summary>
    public (double Scale, double Offset)[] Scales { get; init; } = [];

    /// <summary>The stored numbers that mean "no data".</summary>
    public double[] Markers { get; init; } = [];

    /// <summary>Stored numbers beyond it mean the same.</summary>
    public (double Low, double High) Valid { get; init; } = (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>Whether each named channel lacks data on its own, whatever the others hold, as in CF.</summary>
    public bool MarksEachChannel { get; init; }

    public bool IsScaled => Array.Exists(Scales, band => band != (1, 0));

    public bool MarksMissing => Markers.Length > 0 || double.IsFinite(Valid.Low) || double.IsFinite(Valid.High);

    /// <summary>The file itself if there is nothing to decode. Otherwise a view, which owns it.</summary>
    public ArrayFile On(ArrayFile stored)
    {
        if (Array.TrueForAll(Scales, band => double.IsNormal(band.Scale) && double.IsFinite(band.Offset)))
            return IsScaled || MarksMissing ? new CodedFile(stored, this) : stored;
        stored.Dispose();
        throw new InputException($"{stored.Path} states a scale or an offset that is zero or not finite. Correct its metadata.");
    }

    /// <summary>
    /// Zero and the levels of a byte are ordinary components, so they mark a voxel only if all of it has them.
    /// </summary>
    public static bool Hides(ReadOnlySpan<double> voxel, double marker, SampleType type) =>
        marker == 0 || type.Number == NumberType.UInt8 ? !voxel.ContainsAnyExcept(marker) : voxel.Contains(marker);

    /// <summary>In place, with NaN where there is no data.</summary>
    public double[] Decode(double[] samples, int width, SampleType type)
    {
        HideMissing(samples, width, type);
        for (int i = 0, count = IsScaled ? samples.Length : 0; i < count; i++)
            samples[i] = ScaleOf(i, type).Scale * samples[i] + ScaleOf(i, type).Offset;
        return samples;
    }

    /// <summary>Puts NaN in place of the stored numbers that mean "no data".</summary>
    public void HideMissing(double[] samples, int width, SampleType type)
    {
        double[] markers = MarkersIn(type);
        for (int first = 0, end = MarksMissing ? samples.Length : 0; first < end; first += width)
            Hide(samples.AsSpan(first, width), markers, type);
    }

    /// <summary>NaN becomes the first marker, and what would round to a marker moves one unit in the last place off it.</summary>
    public double[] Encode(ReadOnlySpan<double> samples, SampleType stored)
    {
        (double[] numbers, double[] markers, SampleType type) = (samples.ToArray(), MarkersIn(stored), stored.AsFloat);
        for (int i = 0, count = IsScaled ? numbers.Length : 0; i < count; i++)
            numbers[i] = (numbers[i] - ScaleOf(i, type).Offset) / ScaleOf(i, type).Scale;
        for (int i = 0; MarksMissing && i < numbers.Length; i += type.Parts)
        {
            double rounded = Rounded(numbers[i] = Math.Min(Math.Max(numbers[i], Valid.Low), Valid.High), type);
            int away = rounded > 0 ? -1 : 1;
            if (double.IsNaN(rounded) && markers.Length > 0)
            {
                numbers.AsSpan(i, type.Parts).Clear();
                numbers[i] = markers[0];
            }
            else if (markers.Contains(rounded))
            {
                numbers[i] = away * type.Number switch
                {
                    NumberType.Float16 => (double)Half.BitIncrement((Half)(away * rounded)),
                    NumberType.Float32 => MathF.BitIncrement((float)(away * rounded)),
                    _ => Math.BitIncrement(away * rounded),
                };
            }
        }

        return numbers;
    }

    private static double Rounded(double value, SampleType type) => type.Number switch
    {
        NumberType.Float16 => (double)(Half)value,
        NumberType.Float32 => (float)value,
        _ => value,
    };

    /// <summary>An offset moves only the real part.</summary>
    private (double Scale, double Offset) ScaleOf(int sample, SampleType type)
    {
        (double scale, double offset) = Scales[sample / type.Parts % Scales.Length];
        return (scale, sample % type.Parts == 0 ? offset : 0);
    }

    /// <summary>A complex number with only its real part at the marker, such as −9999 + 5i, is data.</summary>
    private void Hide(Span<double> voxel, double[] markers, SampleType type)
    {
        int parts = type.Parts;
        foreach (double marker in markers)
        {
            if (!Hides(voxel, marker, type))
                continue;
            for (int i = 0; i < voxel.Length; i += parts)
            {
                if (voxel[i] == marker && (voxel[i + parts - 1] == marker || voxel[i + parts - 1] == 0))
                    voxel.Slice(i, parts).Fill(double.NaN);
            }
        }

        foreach (ref double sample in voxel)
            sample = sample < Valid.Low || sample > Valid.High ? double.NaN : sample;
    }

    /// <summary>Headers state them in decimal, often with fewer or more digits than the type has.</summary>
    private double[] MarkersIn(SampleType type) => [.. Markers.Where(marker => !double.IsNaN(marker)).Select(marker => Rounded(marker, type))];
}

/// <summary>A file's values. A copy keeps the coding, so voxels that are not written keep their numbers.</summary>
internal sealed class CodedFile(ArrayFile stored, Coding coding) : ArrayView(stored, stored.Info with
{
    IsScaled = stored.Info.IsScaled || coding.IsScaled,
    MarksMissing = stored.Info.MarksMissing || coding.MarksMissing,
})
{
    public override double[] Read(int gridRank, Box box) => Decode(Stored.Read(gridRank, box), gridRank);

    public override double[] Read(Hyperslab part)
    {
        int first = FirstValueAxis(Info.GridRank ?? part.GridRank);
        Hyperslab voxels = part.WholeFrom(first, Info.Shape);
        double[] stored = Stored.Read(voxels);
        if (part.Elements == voxels.Elements)
            return Decode(stored, first);

        // A channel that is read alone is a voxel of its own, so a marker in it counts whatever the others hold.
        double[] own = part.TakeFrom(voxels, stored), values = part.TakeFrom(voxels, Decode(stored, first));
        coding.HideMissing(own, part.Size[first..].Aggregate(Info.Type.Parts, (all, one) => all * one), Info.Type);
        for (int i = 0; i < own.Length; i++)
            values[i] = double.IsNaN(own[i]) ? double.NaN : values[i];
        return values;
    }

    /// <summary>A value that waits on its way is not rounded before it is scaled, as one that goes directly is not.</summary>
    public override ArrayWriter CreateCopy(Destination target, int gridRank) => new MappedWriter(
        Stored.CreateCopy(target, gridRank),
        (box, samples, _) => Encode(gridRank, box, samples),
        pieces => coding.IsScaled ? pieces with { Type = new SampleType(NumberType.Float64) } : pieces);

    private int FirstValueAxis(int gridRank) => Math.Max(
        gridRank, 1 + Enumerable.Range(0, Info.Shape.Length).LastOrDefault(axis => Info.AxisAt(axis).CountsVoxels, -1));

    private double[] Decode(double[] stored, int gridRank)
    {
        bool isEachAlone = coding.MarksEachChannel && Info.Axes is [.., { Kind: AxisKind.Channel }];
        int width = isEachAlone ? Info.Type.Parts : Info.SamplesPerVoxel(FirstValueAxis(gridRank));
        return coding.Decode(stored, width, Info.Type);
    }

    /// <summary>
    /// Where a voxel is written for the sake of one channel, the others may be missing or unchanged. They keep their
    /// stored numbers.
    /// </summary>
    private double[] Encode(int gridRank, Box box, ReadOnlySpan<double> samples)
    {
        double[] numbers = coding.Encode(samples, Info.Type);
        if (Info.SamplesPerVoxel(gridRank) == Info.Type.Parts || samples.SequenceEqual(numbers))
            return numbers;
        double[] stored = Stored.Read(gridRank, box), before = Decode([.. stored], gridRank);
        for (int i = 0; i < numbers.Length; i++)
            numbers[i] = samples[i].Equals(before[i]) ? stored[i] : numbers[i];
        return numbers;
    }
}
