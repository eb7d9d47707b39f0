using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats;

/// <summary>Single-file NIfTI-1 and NIfTI-2, plain or gzipped.</summary>
internal static class Nifti
{
    public static ArrayFile Open(string path)
    {
        ByteStore content = FileStore.OpenInput(path);
        try
        {
            // Judged by content: browsers unpack downloads and leave the name as it was.
            bool compressed = GzipReader.IsGzip(content);
            byte[] head = compressed ? GzipReader.Head(path, content, NiftiHeader.Longest) : content.Head(NiftiHeader.Longest);
            StridedLayout layout = NiftiHeader.Parse(path, head).ReadLayout(path);
            if (compressed)
            {
                using ByteStore packed = content;
                content = GzipReader.Inflate(path, packed, layout.Length);
            }
            BadFile.CheckLength(path, layout.Length, content.Length);
            return new StridedFile(path, content, layout, type => NiftiHeader.Parse(path, content.Head(layout.Offset)).Retype(type));
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        // The first three axes of a NIfTI file are always space.
        int rank = info.GridRank!.Value;
        ArrayInfo volume = info with
        {
            Shape = [.. info.Shape[..rank], .. Enumerable.Repeat(1, 3 - rank),
            .. info.Hint == ValueHint.LowerTriangle ? [1] : Array.Empty<int>(), .. info.Shape[rank..]]
        };
        volume = volume.Type.Number == NumberType.Float16 ? volume with { Type = new SampleType(NumberType.Float32) } : volume;
        byte[] header = NiftiHeader.Compose(volume);
        var layout = new StridedLayout(volume, header.Length, FirstAxisFastest: true);
        return new StridedWriter(path, otherFiles, layout, gridRank: 3, file => file.Write(0, header));
    }
}
