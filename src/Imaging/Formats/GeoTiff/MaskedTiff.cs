using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>A plane with GDAL's mask, inside the file or beside it. A copy has the mask inside, and shows the pixels that were filled.</summary>
internal sealed class MaskedTiff(TiffFile pixels, TiffFile mask) : ArrayView(pixels, pixels.Info with { MarksMissing = true })
{
    public override long WorkingBytes(int threads) => pixels.WorkingBytes(threads) + mask.WorkingBytes(threads);

    public override double[] Read(int gridRank, Box box)
    {
        (double[] samples, double[] shown, int width) = (pixels.Read(gridRank, box), mask.Read(gridRank, box), Info.SamplesPerVoxel(gridRank));
        for (int pixel = 0; pixel < shown.Length; pixel++)
        {
            if (shown[pixel] == 0)
                samples.AsSpan(pixel * width, width).Fill(double.NaN);
        }

        return samples;
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank)
    {
        var shown = new PatchedArray(target.Path, mask.Info, gridRank, mask, target.Context);
        double[] Show(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected)
        {
            shown.Patch(box, [.. Enumerable.Repeat(1.0, (int)box.Volume)], selected);
            return samples.ToArray();
        }

        return new MappedWriter(pixels.CreateCopy(target, gridRank, shown), Show, pieces => pieces);
    }

    public override void Dispose()
    {
        mask.Dispose();
        base.Dispose();
    }
}
