using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Mif;

/// <summary>MRtrix images, plain or gzipped. Their axes are those of `dim`, however they are stored.</summary>
internal static class MifFile
{
    public const string FormatName = "MRtrix";

    public static ArrayFile Open(string path, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            var header = MifHeader.Parse(path, GzipReader.HeadOfEither(path, content, MifHeader.Longest));
            StridedLayout layout = header.ReadLayout();
            long length = header.HoldsBits ? layout.Offset + (layout.Length - layout.Offset + 7) / 8 : layout.Length;
            content = GzipReader.ContentOfEither(path, content, length, context);
            if (header.HoldsBits)
            {
                using ByteStore bits = content;
                content = Unpack(bits, layout, context);
            }

            return new StridedFile(path, content, layout, header.ToBytes, context);
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        ArrayInfo volume = info.AsVolume().InUnit(Lengths.Millimetre);
        byte[] header = MifHeader.Compose(destination.Path, volume).ToBytes(volume.Type);
        var layout = new StridedLayout(volume, header.Length, FirstAxisFastest: true);
        return new StridedWriter(destination, layout, gridRank: 3, new StartingBytes(header, layout));
    }

    /// <summary>The first voxel of a byte is its highest bit.</summary>
    private static ByteStore Unpack(ByteStore bits, StridedLayout layout, FileContext context)
    {
        ByteStore bytes = context.Take(layout.Length);
        byte[] packed = new byte[BoxBlocks.LargestBlock / 8], voxels = new byte[BoxBlocks.LargestBlock];
        for (long done = 0, total = layout.Length - layout.Offset; done < total; done += voxels.Length)
        {
            int count = (int)Math.Min(voxels.Length, total - done);
            Span<byte> source = bits.Fetch(layout.Offset + done / 8, packed.AsSpan(0, (count + 7) / 8));
            for (int i = 0; i < count; i++)
                voxels[i] = (byte)(source[i / 8] >> (7 - i % 8) & 1);
            bytes.Write(layout.Offset + done, voxels.AsSpan(0, count));
        }

        return bytes;
    }
}
