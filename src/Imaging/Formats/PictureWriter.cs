using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>Patches a picture in memory, with samples rounded and clipped to eight bits, and encodes it as its name says.</summary>
internal sealed class PictureWriter : ArrayWriter
{
    /// <summary>Noise may take samples somewhat beyond white. This many times beyond it, they are on another scale.</summary>
    private const double Overshoot = 16;

    private readonly AtomicFile file;
    private readonly Raster raster;
    private readonly string path;
    private readonly double white;
    private readonly bool isJpeg;

    public PictureWriter(string path, IEnumerable<string?> otherFiles, Raster raster, double white)
    {
        (this.path, this.raster, this.white, isJpeg) = (path, raster, white, !path.EndsWith(".png", StringComparison.OrdinalIgnoreCase));
        if (isJpeg && !raster.IsOpaque)
            throw new InputException($"{path} cannot keep the input's transparency, because JPEG has none. End its name in .png.");
        file = AtomicFile.Reserve(path, otherFiles);
    }

    /// <summary>A black picture. White is 1 for floats, and 255 for integers.</summary>
    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        int rank = info.GridRank!.Value;
        Int3 size = info.GridSize(rank);
        if (rank < 2 || size.Z > 1 || info.Type.IsComplex || info.ValueShape(rank) is not ([] or [3]))
        {
            throw new InputException(
                $"{path} cannot hold an array of shape {info.ShapeText}: a picture is a 2-D grid of one or three real numbers.\n"
                + "Write a .npy file, and draw it with tessera render.");
        }

        Raster.CheckSize(path, size.X, size.Y);
        var rgba = new byte[4 * size.Volume];
        for (int alpha = 3; alpha < rgba.Length; alpha += 4)
            rgba[alpha] = byte.MaxValue;
        return new PictureWriter(path, otherFiles, new Raster(size.X, size.Y, info.ValueShape(rank) is [], rgba), info.Type.IsFloat ? 1 : byte.MaxValue);
    }

    public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
    {
        foreach (Int3 place in box)
        {
            int pixel = box.IndexOf(place);
            if (!selected.IsEmpty && !selected[pixel])
                continue;
            for (int channel = 0; channel < 3; channel++)
                raster.Rgba[4 * (place.X * raster.Width + place.Y) + channel] = ToByte(samples[raster.IsGrey ? pixel : 3 * pixel + channel]);
        }
    }

    public override void Commit(CancellationToken cancellation = default)
    {
        raster.Save(file.Stream, isJpeg);
        cancellation.ThrowIfCancellationRequested();
        file.Commit();
    }

    public override void Dispose() => file.Dispose();

    private byte ToByte(double sample) => sample > Overshoot * white
        ? throw new InputException($"{path} cannot hold {sample:g4}, as white is {white}.\nWrite a .npy file, and draw it with tessera render.")
        : byte.CreateSaturating(Math.Round(sample * (byte.MaxValue / white)));
}
