using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>NumPy's .npy files, versions 1 to 3.</summary>
internal static class Npy
{
    public static ArrayFile Open(string path, FileContext context) => Of(path, context.Store.OpenInput(path), context);

    /// <summary>The array owns the content.</summary>
    public static StridedFile Of(string path, ByteStore content, FileContext context)
    {
        try
        {
            StridedLayout layout = NpyHeader.Parse(path, content.Head(NpyHeader.Longest));
            BadFile.CheckLength(path, layout.Length, content.Length);
            ByteOrder.Check(path, content, layout, "Read the raw file again with the other order in its dtype, and save that.");
            byte[] HeaderFor(SampleType type) =>
                NpyHeader.Compose(layout.Info with { Type = type }, layout.FirstAxisFastest);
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
        byte[] header = NpyHeader.Compose(info, fortranOrder: false);
        var layout = new StridedLayout(info, header.Length, FirstAxisFastest: false);
        return new StridedWriter(destination, layout, info.GridRank!.Value, new StartingBytes(header, layout));
    }
}
