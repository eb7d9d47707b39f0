using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>Single-file NIfTI-1 and NIfTI-2, plain or gzipped.</summary>
internal static class Nifti
{
    public static ArrayFile Open(string path, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            StridedLayout layout =
                NiftiHeader.Parse(path, GzipReader.HeadOfEither(path, content, NiftiHeader.Longest)).ReadLayout(path);
            content = GzipReader.ContentOfEither(path, content, layout.Length, context);
            byte[] HeaderFor(SampleType type) => NiftiHeader.Parse(path, content.Head(layout.Offset)).Retype(type);
            return new StridedFile(path, content, layout, HeaderFor, context);
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        (byte[] header, StridedLayout layout) = Compose(destination.Path, info);
        return new StridedWriter(destination, layout, gridRank: 3, new StartingBytes(header, layout));
    }

    /// <summary>The header of a new file, and where its numbers lie.</summary>
    public static (byte[] Header, StridedLayout Layout) Compose(string path, ArrayInfo info)
    {
        ArrayInfo volume = info.AsVolume();
        if (volume.Shape.Length > NiftiHeader.MostAxes)
            throw new InputException($"{path} cannot hold the shape {info.ShapeText}: NIfTI has up to {NiftiHeader.MostAxes} axes. Write .zarr or .npy.");
        if (info.Hint == ValueHint.LowerTriangle)
            volume = volume with { Shape = [.. volume.Shape[..3], 1, .. volume.Shape[3..]] };
        byte[] header = NiftiHeader.Compose(volume);
        return (header, new StridedLayout(volume, header.Length, FirstAxisFastest: true));
    }
}
