using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>A packed strip cannot grow in place, so patched chunks wait unpacked in scratch space and the file is written at the end.</summary>
internal sealed class TiffWriter(string path, IEnumerable<string?> otherFiles, TiffLayout layout, TiffFile? source)
    : ChunkedWriter(layout.Chunks, gridRank: 2, TiffFile.NoDataOf(layout.Chunks.Info))
{
    private readonly AtomicFile file = AtomicFile.Reserve(path, otherFiles);
    private readonly int chunkBytes = layout.Chunks.ChunkBytes;
    private readonly HashSet<long> patched = [];
    private readonly Scratch room = Scratch.Current;
    private ByteStore? scratch;

    protected override byte[] Load(long chunk) => patched.Contains(chunk)
        ? scratch!.Fetch(chunk * chunkBytes, new byte[chunkBytes]).ToArray()
        : source?.UnpackAsFloats(chunk) ?? new byte[chunkBytes];

    protected override void Store(long chunk, byte[] bytes)
    {
        scratch ??= (room with { Folder = file.Folder }).Take(layout.Chunks.Count * chunkBytes);
        scratch.Write(chunk * chunkBytes, bytes);
        patched.Add(chunk);
    }

    protected override void Finish(CancellationToken cancellation)
    {
        using (Tiff tiff = LibTiff.Open(file.Stream, layout.WriteMode))
        {
            layout.WriteTo(tiff);
            for (long chunk = 0, count = layout.Chunks.Count; chunk < count; chunk++)
            {
                cancellation.ThrowIfCancellationRequested();
                (int number, int length, byte[] bytes) = (layout.NumberOf(chunk), layout.BytesOf(chunk), Load(chunk));
                LibTiff.Check((layout.IsTiled ? tiff.WriteEncodedTile(number, bytes, length) : tiff.WriteEncodedStrip(number, bytes, length)) >= 0);
            }
            LibTiff.Check(tiff.Flush());
        }
        file.Commit();
    }

    protected override void Release()
    {
        scratch?.Dispose();
        file.Dispose();
    }
}
