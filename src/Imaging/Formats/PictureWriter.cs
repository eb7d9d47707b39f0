using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>Patches a picture in memory, with samples rounded and clipped to its bits, and encodes it as its name says.</summary>
internal sealed class PictureWriter : ArrayWriter
{
    /// <summary>Noise may take samples somewhat beyond white. This many times beyond it, they are on another scale.</summary>
    private const double Overshoot = 16;

    private readonly AtomicFile file;
    private readonly Raster raster;
    private readonly string path;
    private readonly double white;
    private readonly bool isJpeg;

    public PictureWriter(Destination destination, Raster raster, double white)
    {
        (path, this.raster, this.white) = (destination.Path, raster, white);
        isJpeg = PictureFile.IsJpeg(path);
        if (isJpeg && raster.IsWide)
            throw new InputException($"{path} cannot keep 16 bits per sample, because JPEG has 8. End its name in .png.");
        if (isJpeg && !raster.IsOpaque)
            throw new InputException($"{path} cannot keep the input's transparency, because JPEG has none. End its name in .png.");
        file = AtomicFile.Reserve(destination);
    }

    /// <summary>A black picture. Levels keep their numbers, in 16 bits if they need them. Otherwise white is 1.</summary>
    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        string path = destination.Path;
        int rank = info.GridRank!.Value;
        Int3 size = info.GridSize(rank);
        if (rank < 2 || size.Z > 1 || info.Type.IsComplex || info.ValueShape(rank) is not ([] or [3]))
        {
            throw new InputException(
                $"{path} cannot hold an array of shape {info.ShapeText}: a picture is a 2-D grid of one or three real numbers.\n"
                + "Write a .npy file, and draw it with tessera render.");
        }

        Raster.CheckSize(path, size.X, size.Y);
        var raster = new Raster(size.X, size.Y, info.ValueShape(rank) is [], new byte[(info.White > byte.MaxValue ? 8 : 4) * size.Volume]);
        for (int alpha = 3; alpha < 4 * size.Volume; alpha += 4)
            raster[alpha] = raster.White;
        return new PictureWriter(destination, raster, info.White is null ? 1 : raster.White);
    }

    public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
    {
        foreach (Int3 place in box)
        {
            int pixel = box.IndexOf(place);
            if (!selected.IsEmpty && !selected[pixel])
                continue;
            ReadOnlySpan<double> own = samples.Slice(raster.Channels * pixel, raster.Channels);
            int first = 4 * (place.X * raster.Width + place.Y);
            for (int channel = 0; channel < 3; channel++)
                raster[first + channel] = ToLevel(own[channel % own.Length]);

            // A pixel without data is transparent, and one that has been filled no longer is.
            raster[first + 3] = own.Contains(double.NaN) && !isJpeg ? 0 : raster[first + 3] == 0 ? raster.White : raster[first + 3];
        }
    }

    public override void Commit(CancellationToken cancellation = default)
    {
        raster.Save(file.Stream, isJpeg);
        cancellation.ThrowIfCancellationRequested();
        file.Commit();
    }

    public override void Dispose() => file.Dispose();

    private int ToLevel(double sample) => Math.Abs(sample) > Overshoot * white
        ? throw new InputException($"{path} cannot hold {sample:g4}, as white is {white}.\nWrite a .npy file, and draw it with tessera render.")
        : Math.Clamp(int.CreateSaturating(Math.Round(sample * (raster.White / white))), 0, raster.White);
}
