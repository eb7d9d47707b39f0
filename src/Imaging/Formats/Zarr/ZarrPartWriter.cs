using System.Globalization;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Writes some chunks of a copy into the inbox of a <see cref="ZarrWriter"/> in another process. It never creates that folder.</summary>
internal sealed class ZarrPartWriter(string inbox, int gridRank, ZarrFile source) : ZarrChunkWriter(source.Metadata.AsFloat(source.Path), gridRank, source)
{
    public SortedSet<long> Written { get; } = [];

    public static string FileIn(string inbox, long chunk) => Path.Combine(inbox, chunk.ToString(CultureInfo.InvariantCulture));

    protected override string FileOf(long chunk) => FileIn(inbox, chunk);

    protected override void Store(long chunk, byte[] bytes)
    {
        base.Store(chunk, bytes);
        Written.Add(chunk);
    }

    protected override void Finish(CancellationToken cancellation) => cancellation.ThrowIfCancellationRequested();

    /// <summary>The inbox is removed by its owner.</summary>
    protected override void Release()
    {
    }
}
