using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>A Zarr array in the making. Chunks that were not patched are taken from the source, and missing ones stay missing.</summary>
internal sealed class ZarrWriter(AtomicFolder folder, ZarrMetadata metadata, int gridRank, ZarrFile? source) : ZarrChunkWriter(metadata, gridRank, source)
{
    private const string AttributesFile = ".zattrs";

    /// <summary>A new folder for <see cref="ZarrPartWriter"/>s. What they write counts only once it is adopted.</summary>
    public string CreateInbox()
    {
        lock (Gate)
        {
            ThrowIfClosed();
            return folder.CreateScratch();
        }
    }

    public void Adopt(string inbox, long[] chunks)
    {
        lock (Gate)
        {
            ThrowIfClosed();
            foreach (long chunk in chunks)
                File.Move(ZarrPartWriter.FileIn(inbox, chunk), FileOf(chunk), overwrite: true);
        }
    }

    protected override string FileOf(long chunk)
    {
        string file = Path.Combine(folder.Content, Metadata.KeyOf(chunk));
        Directory.CreateDirectory(Path.GetDirectoryName(file)!);
        return file;
    }

    protected override void Finish(CancellationToken cancellation)
    {
        for (long chunk = 0, count = Metadata.Layout.Count; Source is not null && chunk < count; chunk++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Source.Find(chunk) is not { } original || File.Exists(FileOf(chunk)))
                continue;
            if (Source.Info.Type.IsFloat)
                WriteDurably(FileOf(chunk), File.ReadAllBytes(original));
            else
                Store(chunk, Source.UnpackAsFloats(chunk));
        }
        if (Source is not null && Path.Combine(Source.Path, AttributesFile) is var attributes && File.Exists(attributes))
            WriteDurably(Path.Combine(folder.Content, AttributesFile), File.ReadAllBytes(attributes));
        WriteDurably(Path.Combine(folder.Content, Metadata.FileName), Metadata.Text);
        cancellation.ThrowIfCancellationRequested();
        folder.Commit();
    }

    protected override void Release() => folder.Dispose();
}
