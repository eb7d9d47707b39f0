using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>Whether a voxel has data, by all its stored numbers.</summary>
internal delegate bool Gate(ReadOnlySpan<double> voxel);

/// <summary>A file without the first or last number of each voxel, which is no part of the value: a confidence, an amplitude or alpha.</summary>
/// <param name="stored">It has one axis behind its grid.</param>
/// <param name="isFirst">Where that number is.</param>
/// <param name="hasData">The other voxels read as NaN.</param>
/// <param name="whenFilled">What that number becomes if such a voxel is written. Otherwise it is kept.</param>
/// <param name="name">What that number is.</param>
internal sealed class GatedFile(ArrayFile stored, bool isFirst, Gate hasData, double whenFilled, string name) : ArrayView(stored, stored.Info with
{
    Shape = stored.Info.Shape[^1] == 2 ? stored.Info.Shape[..^1] : [.. stored.Info.Shape[..^1], stored.Info.Shape[^1] - 1],
    MarksMissing = true,
    Extras = [.. stored.Info.Extras, name],
})
{
    private readonly int width = stored.Info.Shape[^1] - 1, start = isFirst ? 1 : 0;

    /// <summary>As ROI_PAC and ISCE store an unwrapped phase or a coherence.</summary>
    public static GatedFile BehindAmplitude(ArrayFile stored) => new(stored, isFirst: true, pair => pair.ContainsAnyExcept(0), 1, "the band of amplitudes");

    public override double[] Read(int gridRank, Box box)
    {
        double[] all = Stored.Read(gridRank, box), values = new double[box.Volume * width];
        for (int voxel = 0; voxel < box.Volume; voxel++)
        {
            Span<double> own = all.AsSpan(voxel * (width + 1), width + 1), value = values.AsSpan(voxel * width, width);
            if (hasData(own))
                own.Slice(start, width).CopyTo(value);
            else
                value.Fill(double.NaN);
        }

        return values;
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) => new MappedWriter(
        Stored.CreateCopy(target, gridRank),
        (box, samples, _) => Rejoined(gridRank, box, samples),
        pieces => pieces with { Width = width });

    private double[] Rejoined(int gridRank, Box box, ReadOnlySpan<double> samples)
    {
        double[] all = Stored.Read(gridRank, box);
        for (int voxel = 0; voxel < box.Volume; voxel++)
        {
            Span<double> own = all.AsSpan(voxel * (width + 1), width + 1);
            if (!hasData(own))
                own[isFirst ? 0 : width] = whenFilled;
            samples.Slice(voxel * width, width).CopyTo(own[start..]);
        }

        return all;
    }
}
