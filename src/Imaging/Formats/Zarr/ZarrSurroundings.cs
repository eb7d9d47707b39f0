using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>All of a Zarr output but its array's chunks.</summary>
internal sealed record ZarrSurroundings
{
    /// <summary>The group that it copies.</summary>
    public ZarrNode? Source { get; init; }

    /// <summary>The arrays of that group which are not copied.</summary>
    public string[] Skipped { get; init; } = [];

    /// <summary>The arrays that it will hold, if it is a group.</summary>
    public string[]? Arrays { get; init; }

    /// <summary>Given the array's metadata, the files that are written last, by their paths in the store.</summary>
    public Func<ZarrMetadata, IEnumerable<(string Name, byte[] Bytes)>> Files { get; init; } = _ => [];

    /// <summary>A group is replaced only if none of its arrays would be lost with it.</summary>
    public void CheckReplaceable(string existing, FileContext context)
    {
        if (ZarrNode.At(existing, context) is not { } old
            || !(old.IsArray || (Arrays is not null && !old.Arrays().Keys.Except(Arrays).Any())))
        {
            throw new InputException(
                $"{existing} exists and is not a Zarr array{(Arrays is null ? "" : ", or a group of the same arrays")}, "
                    + $"so it is not replaced. Remove it, or choose another name.");
        }
    }

    /// <summary>Each file is flushed, or a power cut could leave the folder's new name on incomplete content.</summary>
    public void WriteTo(IStore store, string folder, ZarrMetadata metadata, CancellationToken cancellation)
    {
        string Place(string name)
        {
            cancellation.ThrowIfCancellationRequested();
            string path = Path.Combine(folder, name);
            store.CreateFolder(Path.GetDirectoryName(path)!);
            return path;
        }

        foreach (string name in Source is null ? [] : NamesToCopy(Source))
        {
            using ByteStore original = Source!.Context.Store.OpenRead(Path.Combine(Source.Folder, name));
            store.WriteDurably(Place(name), original);
        }

        foreach ((string name, byte[] bytes) in Files(metadata).Prepend((metadata.Folder + metadata.FileName, metadata.Text)))
            store.WriteDurably(Place(name), bytes);
        if (metadata.Version == 2 && Arrays is not null)
            store.WriteDurably(Place(Consolidation.File), Consolidation.Of(store, folder));
    }

    /// <summary>Lists the files in and below a group, except consolidated metadata and the skipped arrays.</summary>
    private IEnumerable<string> NamesToCopy(ZarrNode group, string below = "") =>
        group.Context.Store.List(Path.Combine(group.Folder, below))
            .Select(entry => (Name: below + Path.GetFileName(entry.Path), entry.IsFolder))
            .Where(entry => entry.IsFolder
                ? !Skipped.Contains(entry.Name)
                : Path.GetFileName(entry.Name) != Consolidation.File)
            .SelectMany(entry => entry.IsFolder ? NamesToCopy(group, entry.Name + "/") : [entry.Name]);
}
