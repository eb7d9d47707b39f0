using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Win32.SafeHandles;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>All of a Zarr output but its array's chunks.</summary>
internal sealed record ZarrSurroundings
{
    private const string Consolidated = ".zmetadata";

    /// <summary>The group that it copies.</summary>
    public string? Source { get; init; }

    /// <summary>The arrays of that group which are not copied.</summary>
    public string[] Skipped { get; init; } = [];

    /// <summary>The arrays that it will hold, if it is a group.</summary>
    public string[]? Arrays { get; init; }

    /// <summary>Given the array's metadata, the files that are written last, by their paths in the store.</summary>
    public Func<ZarrMetadata, IEnumerable<(string Name, byte[] Bytes)>> Files { get; init; } = _ => [];

    /// <summary>Flushed, or a power cut could leave the store's new name on incomplete content.</summary>
    public static void WriteDurably(string path, byte[] bytes)
    {
        using SafeFileHandle file = File.OpenHandle(path, FileMode.Create, FileAccess.Write);
        RandomAccess.Write(file, bytes, 0);
        RandomAccess.FlushToDisk(file);
    }

    /// <summary>A group is replaced only if none of its arrays would be lost with it.</summary>
    public void CheckReplaceable(string existing)
    {
        if (ZarrNode.At(existing) is not { } old || !(old.IsArray || (Arrays is not null && !old.Arrays().Keys.Except(Arrays).Any())))
        {
            throw new InputException(
                $"{existing} exists and is not a Zarr array{(Arrays is null ? "" : ", or a group of the same arrays")}, "
                    + $"so it is not replaced. Remove it, or choose another name.");
        }
    }

    public void WriteTo(string store, ZarrMetadata metadata, CancellationToken cancellation)
    {
        string Place(string name)
        {
            cancellation.ThrowIfCancellationRequested();
            return Path.Combine(Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(store, name))!).FullName, Path.GetFileName(name));
        }

        foreach (string name in Source is null ? [] : Names(Source, Skipped))
        {
            File.Copy(Path.Combine(Source!, name), Place(name));
            new FileInfo(Place(name)).IsReadOnly = false;
            using FileStore copy = FileStore.OpenShared(Place(name), FileAccess.Write);
            copy.Flush();
        }

        foreach ((string name, byte[] bytes) in Files(metadata).Prepend((metadata.Folder + metadata.FileName, metadata.Text)))
            WriteDurably(Place(name), bytes);
        if (metadata.Version == 2 && Arrays is not null)
            WriteDurably(Place(Consolidated), Consolidate(store));
    }

    /// <summary>The files in and below a folder, but for those in some folders.</summary>
    private static IEnumerable<string> Names(string root, string[] skipped, string below = "") =>
        Directory.EnumerateFileSystemEntries(Path.Combine(root, below))
            .Order(StringComparer.Ordinal)
            .SelectMany(entry => below + Path.GetFileName(entry) is var name && Directory.Exists(entry)
                ? skipped.Contains(name) ? [] : Names(root, skipped, name + "/")
                : [below + Path.GetFileName(entry)]);

    /// <summary>xarray reads this one file in place of all the others.</summary>
    private static byte[] Consolidate(string store) => Encoding.UTF8.GetBytes(new JsonObject
    {
        ["zarr_consolidated_format"] = 1,
        ["metadata"] = new JsonObject(Directory.EnumerateFiles(store, ".z*", SearchOption.AllDirectories).Order(StringComparer.Ordinal)
            .Where(file => Path.GetFileName(file) is ZarrMetadata.V2File or ZarrNode.GroupFile or ZarrNode.AttributesFile)
            .Select(file => KeyValuePair.Create(
                Path.GetRelativePath(store, file).Replace(Path.DirectorySeparatorChar, '/'),
                (JsonNode?)ZarrMetadata.ParseObject(store, file, File.ReadAllBytes(file))))),
    }.ToString());
}
